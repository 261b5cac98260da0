"""The listings of NSI2000."""

from fewfield.fields import FarField, NearField
from fewfield.formats.format import Format
from fewfield.formats.hints import Hints, one_of
from fewfield.formats.nsi import far, near
from fewfield.formats.nsi.listing import Listing, recognise
from fewfield.formats.tables.text_file import TextFile

_NEAR_HINTS = ("z_m", "polarization", "length_unit")
_FAR_HINTS = ("angle_unit", "component")


def _read(source: TextFile, hints: Hints) -> FarField | NearField:
    listing = Listing(source)
    is_near = listing.axes == ("x", "y")
    if not is_near and not far.recognise(listing):
        cause = "of NSI2000's listings, only planar near fields and far fields over angles are read"
        raise source.error(cause, listing.starts[0])
    for name in _FAR_HINTS if is_near else _NEAR_HINTS:
        if hints.own.get(name, getattr(hints, name, None)) is not None:
            raise source.error(f"the hint {name}= has no use in this listing; leave it out")
    return near.read(listing, hints) if is_near else far.read(listing, hints)


FORMATS = {
    "nsi": Format(
        "NSI2000 listing",
        recognise,
        _read,
        hints=("freq_hz", "angle_unit", *_NEAR_HINTS),
        own_hints={"component": one_of(far.COMPONENTS)},
    )
}
