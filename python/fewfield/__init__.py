"""Full antenna fields from few samples."""

import lazy_loader

from fewfield._version import __version__ as __version__

# The stub beside this file lists the public names. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("plots")
