"""Writing text to a file that appears whole or not at all."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fewfield import _core
from fewfield._support import files
from fewfield._support.arrays import Reals

_ROWS_AT_ONCE = 8192


def is_gzip(path: Path) -> bool:
    """Whether the name asks for compression."""
    return path.suffix.lower() == ".gz"


def save(pieces: Iterable[str], path: Path) -> None:
    """Write the pieces one after another, gzipped if the name ends in ``.gz``."""
    with files.atomic(path) as scratch, ExitStack() as stack:
        write = stack.enter_context(stream := scratch.open("wb")).write
        if is_gzip(path):
            # No name and no time in the header: equal fields give equal files.
            write = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, mtime=0)).write
        for piece in pieces:
            write(piece.encode())


def format_rows(template: str, columns: Sequence[Reals]) -> Iterator[str]:
    """The text of columns of equal length, given the %-template of one line."""
    head, plain, tail = template.partition(",".join(["%r"] * len(columns)))
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        block = np.column_stack([column[start : start + _ROWS_AT_ONCE] for column in columns])
        quick = plain and _core.shortest_rows(np.ascontiguousarray(block, float), head, tail)
        yield quick or (template * len(block)) % tuple(block.ravel().tolist())
