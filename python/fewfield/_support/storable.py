"""Objects that `save` and `load` know."""

from collections.abc import Callable
from inspect import get_annotations
from typing import Any, ClassVar, Self

import numpy as np

from fewfield._support.errors import InputError
from fewfield._support.frozen import Frozen

STORABLE: dict[str, type["Storable"]] = {}
"""The classes that a model file may name. Nothing else is ever made from a file."""


class Storable(Frozen):
    """An immutable object that is saved as its annotated attributes, or those listed in `_saved`.

    They may be arrays, numbers, text, None, other such objects, or tuples of those.
    """

    _saved: ClassVar[tuple[str, ...]]
    _stored_as: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of a name, of the class or an attribute, and the other name that files have for it."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("fewfield."):
            bases = (base for base in cls.__mro__ if base is not Storable)
            annotated = dict.fromkeys(name for base in bases for name in get_annotations(base))
            cls._saved = vars(cls).get("_saved", tuple(annotated))
            STORABLE[cls._stored_name(cls.__name__)] = cls

    @classmethod
    def _stored_name(cls, name: str) -> str:
        return dict(cls._stored_as).get(name, name.lstrip("_"))

    @classmethod
    def _load(cls, member: Callable[[str], Any], version: int) -> Self:
        """From the members of a file. A class whose members have changed migrates them here."""
        return cls._restore(**{name: member(cls._stored_name(name)) for name in cls._saved})

    def __getstate__(self) -> dict[str, Any]:
        """Without cached results, which can be far larger."""
        return {name: getattr(self, name) for name in self._saved}

    @classmethod
    def _restore(cls, **saved: Any) -> Self:
        """By default the attributes are the constructor's arguments, and it checks them."""
        return cls(**saved)

    @classmethod
    def _adopt(cls, saved: dict[str, Any]) -> Self:
        """An object with these attributes, for classes whose constructor does the long work."""
        restored = cls.__new__(cls)
        restored._freeze(**saved)
        return restored


def require_array(name: str, value: Any, dtype: type, shape: tuple[int | None, ...]) -> None:
    """Check a saved array without copying it. None in `shape` allows any length."""
    fits = isinstance(value, np.ndarray) and value.dtype == dtype and value.ndim == len(shape)
    if not fits or any(
        want not in (None, got) for want, got in zip(shape, value.shape, strict=True)
    ):
        raise InputError(f"{name} is not an array of {np.dtype(dtype)} with shape {shape}")
    if not np.isfinite(value).all():
        raise InputError(f"{name} holds values that are not finite")
