"""Axes and labels. matplotlib is imported here, and only when something is drawn."""

from typing import Any, TypeAlias

from .diagnostics import optional_import

Axes: TypeAlias = Any

_TYPESET = {"m2 s-2": "m²/s²", "nT m": "nT·m"}


def matplotlib(module: str) -> Any:
    return optional_import(f"matplotlib.{module}", "matplotlib", "Plotting")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=size, layout="compressed")[1]
    if not isinstance(ax, matplotlib("axes").Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def with_units(label: str, units: str, *, squared: bool = False) -> str:
    shown = _TYPESET.get(units, units)
    if squared and shown:
        shown = f"{shown}²" if shown.isalpha() else f"({shown})²"
    return f"{label} [{shown}]" if shown else label


def literal(text: str) -> str:
    """A user's name for a legend, kept from being typeset as mathematics."""
    return text.replace("$", r"\$")
