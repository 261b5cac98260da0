"""The library's exceptions and its warning."""

import sys
import warnings


class FewfieldError(ValueError):
    """A fault in the input. The message names the cause and the remedy."""


class InputError(FewfieldError):
    """An argument is not valid."""


class SelectionError(InputError, IndexError):
    """An index is out of range."""


class NoModelError(InputError):
    """Too few solves have succeeded to make a model."""


class FileError(FewfieldError):
    """A file cannot be read or written."""


class OtherProblemError(FileError):
    """A journal was made for another problem."""


class LimitError(FewfieldError):
    """The work would pass a limit of size or memory."""


class FewfieldWarning(UserWarning):
    """A result was computed, but there is reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `FewfieldWarning` that points at the caller's code, however deep the cause."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fewfield."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FewfieldWarning, stacklevel=level)
