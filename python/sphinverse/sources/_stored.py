"""Results as plain fields and back, for the archives."""

from typing import Any, TypeVar

from ._result import SourceFit
from ._sections import Sections

_Result = TypeVar("_Result", SourceFit, Sections)


def fields_of(result: SourceFit | Sections) -> dict[str, Any]:
    """Every attribute, with the private ones named as if they were public."""
    return {name.lstrip("_"): getattr(result, name) for name in type(result).__annotations__}


def restored(kind: type[_Result], fields: dict[str, Any]) -> _Result:
    result = object.__new__(kind)
    result._set(**{name: fields[name.lstrip("_")] for name in kind.__annotations__})
    return result
