"""What a file format provides."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from fewfield.fields import FarField, NearField
from fewfield.formats.hints import Check, Hints
from fewfield.formats.tables.text_file import TextFile


@dataclass(frozen=True)
class Format:
    """One file format.

    Attributes
    ----------
    title : str
        What messages call it.
    recognise, read : callable
        The first looks at the head of a file, and the second reads all of it.
    hints, options : tuple of str
        The common hints that `read` heeds, and the keywords of `write`.
    own_hints : mapping
        Hints of this format alone, each with its check. They arrive in `Hints.own`.
    write : callable, optional
        Gives the text of a field in pieces.
    """

    title: str
    recognise: Callable[[TextFile], bool]
    read: Callable[[TextFile, Hints], FarField | NearField]
    hints: tuple[str, ...] = ()
    own_hints: Mapping[str, Check] = field(default_factory=dict)
    write: Callable[..., Iterable[str]] | None = None
    options: tuple[str, ...] = ()
