"""Scans and parts of patterns that wait on the disk, so that memory does not grow with them."""

import errno
import os
import pickle
import tempfile
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from fewfield._support.errors import FileError


class DiskCache:
    """Lists of objects under keys, in one file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[Hashable, list[int]] = {}

    def put(self, key: Hashable, value: object) -> None:
        """Add to the list of a key."""
        self._places.setdefault(key, []).append(self._file.seek(0, os.SEEK_END))
        pickle.dump(value, self._file)

    def get(self, key: Hashable) -> list[Any]:
        """All that was put under a key."""
        values = []
        for place in self._places.get(key, []):
            self._file.seek(place)
            values.append(pickle.load(self._file))
        return values


@contextmanager
def disk_cache_in(folder: Path) -> Iterator[DiskCache]:
    """Its file has no name, so it goes even when the process is killed."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            yield DiskCache(file)
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        raise FileError(f"{folder}: the disk is full; free some space and run again") from error
