"""What a folder of results remembers: the name of each result, and what it was made from."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fewfield._support import files
from fewfield._support.errors import FileError
from fewfield._support.storable import Storable
from fewfield.batches.summary import Row

MANIFEST = ".fewfield-batch.jsonl"
_LONGEST_STEM_BYTES = 200


class Entry(NamedTuple):
    """One finished scan."""

    scan: str
    """Its path from the folder of results, so that both can move together."""
    stem: str
    made_from: str
    """The digest of the scan's content and the settings."""
    layout: str
    written: str
    """The digest of the result."""
    rows: Sequence[Row]


class Manifest:
    """A line of JSON for each entry. One that is cut off or lost only costs its scan again."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder.resolve(), folder / MANIFEST
        self._entries: dict[str, Entry] = {}
        self._is_tidy = False
        with suppress(OSError), self._path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError, TypeError):
                    entry = Entry(**json.loads(line))
                    if Path(entry.stem).name == entry.stem:
                        rows = [Row(*row) for row in entry.rows]
                        self._entries[entry.scan] = entry._replace(rows=rows)

    def key(self, scan: Path) -> str:
        """How an entry names a scan."""
        place = Path(os.path.realpath(scan.parent), scan.name)
        try:
            return os.path.relpath(place, self._folder)
        except ValueError:  # on another drive
            return str(place)

    def get(self, key: str) -> Entry | None:
        """The last entry of a scan."""
        return self._entries.get(key)

    def stems(self, scans: Mapping[str, Path]) -> dict[str, str]:
        """A name for the result of each scan. It keeps the one it had, and takes no other's."""
        known = {key: entry.stem for key, entry in self._entries.items()}
        new = {key: _stem(path) for key, path in scans.items() if key not in known}
        uses = Counter(stem.casefold() for stem in (*known.values(), *new.values()))
        for key, stem in new.items():
            known[key] = stem if uses[stem.casefold()] == 1 else f"{stem}_{digest(key)[:8]}"
        return known

    def add(self, entry: Entry) -> None:
        """Record a result that is on the disk."""
        if not self._is_tidy:
            with files.atomic(self._path) as scratch:
                scratch.write_bytes(b"".join(map(_line, self._entries.values())))
            self._is_tidy = True
        try:
            with self._path.open("ab") as lines:
                lines.write(_line(entry))
        except OSError as error:
            raise FileError(f"{self._path}: cannot write: {error.strerror}") from error


def digest(*parts: object) -> str:
    """Of arrays, storable objects and plain values; the same in every process."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, Storable):
            part = type(part).__name__, *(getattr(part, name) for name in part._saved)
        if isinstance(part, np.ndarray):
            # Adding zero makes -0.0 and 0.0 alike.
            values = part + 0 if part.dtype.kind in "fc" else part
            total.update(ascii(part.shape).encode() + values.tobytes())
        else:
            total.update(ascii(digest(*part) if isinstance(part, tuple | list) else part).encode())
        total.update(b",")
    return total.hexdigest()[:32]


def file_digest(path: Path) -> str:
    """Of the content; empty if there is no such regular file to read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return ""


def _line(entry: Entry) -> bytes:
    return json.dumps(entry._asdict()).encode() + b"\n"


def _stem(path: Path) -> str:
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return os.fsencode(stem)[:_LONGEST_STEM_BYTES].decode(errors="ignore")
