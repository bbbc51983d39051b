"""Every public name explains its arguments, its result and its errors."""

import ast
import inspect
import re
from functools import cached_property
from itertools import pairwise
from types import ModuleType

import sphinverse as sv

# Only the library makes these, so their constructors' arguments are not for users.
RESULTS = (
    sv.magnetization.EquivalentSusceptibility,
    sv.magnetization.FieldSeparation,
    sv.magnetization.HardyHodge,
    sv.magnetization.Helmholtz,
    sv.magnetization.SusceptibilityFit,
    sv.moments.DipoleFit,
    sv.moments.MapEstimate,
    sv.moments.MomentEstimate,
    sv.sources.CorticalMap,
    sv.sources.Sections,
    sv.sources.Track,
)


def public_items():
    """Each function, class, method and property once, by the first name that leads to it."""
    packages = [item for name in sv.__all__ if isinstance(item := getattr(sv, name), ModuleType)]
    found = {}
    for module in (sv, *packages):
        for name in module.__all__:
            if (item := getattr(module, name)) in packages:
                continue
            found.setdefault(item, (f"{module.__name__}.{name}", item))
            owners = [b for b in getattr(item, "__mro__", ()) if "sphinverse" in b.__module__]
            for member in sorted({m for owner in owners for m in vars(owner) if m[0] != "_"}):
                value = getattr(item, member)
                if inspect.isroutine(value) or isinstance(value, property):
                    key = inspect.getattr_static(item, member)
                    found.setdefault(key, (f"{module.__name__}.{name}.{member}", value))
    return dict(found.values())


def sections(docstring):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_fields(cls):
    """The fields of a dataclass that have a docstring of their own."""
    body = ast.parse(inspect.getsource(cls)).body[0].body
    return [
        field.target.id
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    ]


def omissions(item):
    if not (docstring := inspect.getdoc(item)):
        return ["a docstring"]
    if isinstance(item, property | cached_property):
        return []
    is_class = inspect.isclass(item)
    if is_class and (item in RESULTS or not inspect.isfunction(item.__init__)):
        return []
    signature, parts = inspect.signature(item), sections(docstring)
    listed = parts.get("Parameters", "") + parts.get("Attributes", "")
    named = re.findall(r"\w+", " ".join(re.findall(r"^[^\s:][^:\n]*", listed, re.M)))
    wanted = [name for name in signature.parameters if name not in ("self", "fields", *named)]
    if is_class and wanted:
        wanted = [name for name in wanted if name not in described_fields(item)]
    missing = [name for name in wanted if not name.startswith("_")]
    if is_class:
        return missing
    if signature.return_annotation not in (None, "None") and "Returns" not in parts:
        missing.append("Returns")
    if "Raises" not in parts and re.search(r"^\s+raise ", inspect.getsource(item), re.M):
        missing.append("Raises")
    return missing


def test_every_public_name_is_explained():
    items = public_items()
    assert {"sphinverse.fit", "sphinverse.Fit.std", "sphinverse.Fit.model"} <= set(items)
    assert {name: gaps for name, item in items.items() if (gaps := omissions(item))} == {}


def test_omissions_are_found():
    def root(x: float, order: int) -> float:
        if x < 0:
            raise ValueError("x is negative")
        return x ** (1 / order)

    assert omissions(root) == ["a docstring"]
    root.__doc__ = "A root of x.\n\nParameters\n----------\nx : float\n    For any order."
    assert omissions(root) == ["order", "Returns", "Raises"]
    root.__doc__ += "\norder : int\n\nReturns\n-------\nfloat\n\nRaises\n------\nValueError"
    assert omissions(root) == []
