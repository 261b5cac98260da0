"""The memory that Linux control groups leave a process: those of containers and job schedulers."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path, PurePosixPath

# By file system, so version 2 and then 1: the limit, the use, and its share that is only cache.
_NAMES = {
    "cgroup2": ("memory.max", "memory.current", "inactive_file"),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
# Version 1 writes "no limit" as nearly 2**63.
_UNLIMITED = 2**62


def room(process: Path = Path("/proc/self")) -> float:
    """Bytes left under the tightest limit of the process's group and of all groups above it."""
    least = inf
    for folder, kind in _groups(process):
        limit_file, use_file, cache_row = _NAMES[kind]
        with suppress(OSError, ValueError):
            if (limit := int((folder / limit_file).read_bytes())) < _UNLIMITED:
                used = int((folder / use_file).read_bytes()) - _stat(folder, cache_row)
                least = min(least, max(limit - used, 0))
    return least


def _stat(folder: Path, name: str) -> int:
    return sum(int(row[1]) for row in _rows(folder / "memory.stat") if row[0] == name)


@cache
def _groups(process: Path) -> tuple[tuple[Path, str], ...]:
    own = {}
    for _, controllers, group in _rows(process / "cgroup", ":", 2):
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    found = []
    for kind, top, mount in _mounts(process):
        if kind in own:
            # A container may be shown only its own part of the tree, as the root of the mount.
            below = own[kind].relative_to(top) if own[kind].is_relative_to(top) else PurePosixPath()
            found += [(Path(mount, level), kind) for level in (below, *below.parents)]
    return tuple(found)


def _mounts(process: Path) -> Iterator[tuple[str, str, str]]:
    """The file system, the topmost group and the folder of each tree that may limit memory."""
    for row in _rows(process / "mountinfo", " "):
        kind, options = row[-3], row[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and "memory" in options):
            yield kind, row[3], row[4].replace(r"\040", " ")


def _rows(path: Path, separator: str | None = None, splits: int = -1) -> list[list[str]]:
    try:
        lines = path.read_text("utf-8", "surrogateescape").split("\n")
    except OSError:
        return []
    return [line.split(separator, splits) for line in lines if line]
