"""The stored fields of one object, each checked as it is taken."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import finite_number, whole_number


class Record:
    """Arrays and nested objects are already decoded."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Any:
        """Unchecked, for a constructor that checks it."""
        if name not in self._fields:
            raise ValueError(f"the field {name!r} is missing")
        return self._fields[name]

    def __contains__(self, name: str) -> bool:
        """Whether the field is there and not null. An older version may lack it."""
        return self._fields.get(name) is not None

    def take(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names}

    def number(self, name: str) -> float:
        return finite_number(self[name], name)

    def whole(self, name: str) -> int:
        return whole_number(self[name], name)

    def instance(self, name: str, kind: type) -> Any:
        return _instance(self[name], name, kind)

    def instances(self, name: str, kind: type) -> tuple[Any, ...]:
        return tuple(_instance(item, name, kind) for item in self.instance(name, list))

    def array(self, name: str, *shape: int | None, finite: bool = True) -> NDArray[Any]:
        """A read-only real array; None in `shape` allows any length."""
        array = self._shaped(name, shape, "f")
        if finite and not np.isfinite(array).all():
            raise ValueError(f"{name} is not finite")
        return array

    def integers(self, name: str, *shape: int | None, largest: int) -> NDArray[Any]:
        array = self._shaped(name, shape, "i")
        if ((array < -largest) | (array > largest)).any():
            raise ValueError(f"{name} exceeds {largest}")
        return array

    def _shaped(self, name: str, shape: tuple[int | None, ...], kind: str) -> NDArray[Any]:
        array = self.instance(name, np.ndarray)
        fits = array.ndim == len(shape) and array.dtype.kind == kind
        if not fits or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True)):
            raise ValueError(f"{name} has the wrong type or shape: {array.dtype}, {array.shape}")
        return array


@dataclass(frozen=True)
class Codec:
    """How objects of one class are stored under the name `type_name`."""

    type_name: str
    python_type: type
    fields: Callable[[Any], dict[str, Any]]
    build: Callable[[Record], Any]

    @classmethod
    def by_arguments(cls, type_name: str, python_type: type, *names: str) -> "Codec":
        """The codec of a class whose public attributes are the arguments of its constructor."""
        return cls(
            type_name,
            python_type,
            lambda item: attributes(item, *names),
            lambda record: python_type(**record.take(*names)),
        )


def attributes(item: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


def _instance(value: Any, name: str, kind: type) -> Any:
    if not isinstance(value, kind):
        raise ValueError(
            f"{name} holds a {type(value).__name__}, not a {getattr(kind, '__name__', kind)}"
        )
    return value
