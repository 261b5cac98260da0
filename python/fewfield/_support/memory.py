"""Refusing work that would not fit in memory."""

import os
import sys
from contextlib import suppress
from math import inf
from pathlib import Path

import psutil

from fewfield._support import cgroups
from fewfield._support.errors import InputError, LimitError

GB = 1e9

# Asking the system costs more than such small work.
_ALWAYS_FITS = 1e6


def available() -> float:
    """Bytes that one step may take: what is free, within the limits of the system and the user."""
    free = float(psutil.virtual_memory().available)
    return min(free, cgroups.room(), _address_space(), _user_limit())


def _address_space() -> float:
    """What ``ulimit -v`` leaves, which is how some job schedulers limit memory."""
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return max(limit - psutil.Process().memory_info().vms, 0)
    return inf


def _user_limit() -> float:
    text = os.environ.get("FEWFIELD_MEMORY_GB") or "inf"
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * GB
    raise InputError(f"FEWFIELD_MEMORY_GB must be a number above zero, not {text!r}")


def require(n_bytes: float, work: str, remedy: str) -> None:
    """Refuse `work` at once if it needs more memory than there is."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (limit := available()):
        raise LimitError(
            f"{work} needs about {n_bytes / GB:.3g} GB of memory, "
            f"and {limit / GB:.3g} GB is available; {remedy}"
        )


def require_file(path: Path, copies: float, remedy: str) -> None:
    """Refuse a file whose reading takes so many times its size. A missing one is left to fail."""
    with suppress(OSError):
        require(copies * path.stat().st_size, f"{path}: reading it", remedy)
