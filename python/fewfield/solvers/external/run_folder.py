"""The folder of one run, and the digest that tells problems apart."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

_LONGEST_NAME = 80


def digest(*parts: object) -> str:
    """Of texts, numbers, and lists of them."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def run_folder(root: Path, label: str, parameters: Mapping[str, float]) -> Path:
    """Named for people by the values, and for the library by a digest that no other run has."""
    exact = sorted((name, float(value)) for name, value in parameters.items())
    readable = "_".join(f"{name}={value:.6g}" for name, value in exact)
    return root / f"{readable[:_LONGEST_NAME]}_{digest(label, exact)[:12]}"
