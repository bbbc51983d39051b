"""Output files: checked before the work starts, and written whole or not at all."""

import sys
from argparse import ArgumentParser
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._io.regions import shapefiles
from .._support.arrays import Array
from .._support.atomic import replacing
from .._support.diagnostics import optional_import
from .parsing import Options

_SUFFIXES = {
    "coefficients": (".shc", ".gfc", ".sh", ".txt"),
    "archive": (".spv",),
    "grid": (".nc",),
    "map": (".png", ".pdf", ".svg"),
    "table": (".csv",),
}
_PACKED = (".gz", ".xz", ".bz2")
_INPUT_OPTIONS = ("table", "map", "model", "region", "main_field", "subtract")
_PACKAGES = {"grid": "xarray", "map": "matplotlib"}
_DOTS_PER_INCH = 150


def add_option(parser: ArgumentParser, choices: str) -> None:
    parser.add_argument(
        "-o", "--output", action="append", metavar="FILE", help=f"{choices}; may be repeated"
    )


def planned(paths: Iterable[str], roles: Collection[str], options: Options) -> dict[str, str]:
    """What each path is to hold, by its extension. None of them is an input."""
    plan = {}
    for path in paths:
        target = Path(path).expanduser()
        if target.exists() and any(target.samefile(source) for source in _inputs(options)):
            raise ValueError(f"{path} is an input; give the output another name")
        if not target.parent.is_dir():
            raise ValueError(f"cannot write {path}: create the folder {target.parent} first")
        if target.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder; give a file name")
        role = plan[path] = _role(path, roles)
        if role in _PACKAGES:
            optional_import(_PACKAGES[role], _PACKAGES[role], f"Writing {path}")
    return plan


def suffix_of(path: str) -> str:
    """The extension, not counting one for compression."""
    name = Path(path.lower())
    return name.with_suffix("").suffix if name.suffix in _PACKED else name.suffix


def write_grid(dataset: Any, path: str) -> None:
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary)


def new_axes(count: int) -> Any:
    """Side by side, on a figure that needs no display."""
    figure = optional_import("matplotlib.figure", "matplotlib", "Plotting").Figure
    size = (6.5 * count, 5)
    return figure(figsize=size, layout="compressed").subplots(1, count, squeeze=False)[0]


def write_figure(ax: Any, path: str) -> None:
    with replacing(path) as temporary:
        ax.figure.savefig(temporary, dpi=_DOTS_PER_INCH, bbox_inches="tight")


def write_table(columns: Mapping[str, Array], path: str | None) -> None:
    """CSV, to standard output if there is no path."""
    rows = np.column_stack(list(columns.values()))
    layout: dict[str, Any] = {"delimiter": ",", "header": ",".join(columns), "comments": ""}
    if path is None:
        np.savetxt(sys.stdout, rows, "%.12g", **layout)
        return
    with replacing(path) as temporary:
        np.savetxt(temporary, rows, "%.12g", **layout)


def titled(name: str, units: str) -> str:
    return f"{name} [{units}]" if units else name


def report(entries: Mapping[str, object]) -> None:
    """Entries that are None or empty are left out."""
    width = max(map(len, entries))
    for label, text in entries.items():
        if text not in (None, ""):
            print(f"{label:{width}}  {text}")


def _role(path: str, roles: Collection[str]) -> str:
    for role in roles:
        suffix = suffix_of(path) if role == "coefficients" else Path(path).suffix.lower()
        if suffix in _SUFFIXES[role]:
            return role
    choices = ", ".join(f"{' '.join(_SUFFIXES[role])} ({role})" for role in roles)
    raise ValueError(f"cannot tell what to write to {path}; end its name in {choices}")


def _inputs(options: Options) -> list[Path]:
    given = [path for name in _INPUT_OPTIONS if (path := getattr(options, name, None))]
    paths: list[Path | None] = [Path(path).expanduser() for path in given]
    if region := getattr(options, "region", None):
        paths += [shapefiles.sibling(region, suffix) for suffix in shapefiles.PARTS]
    return [path for path in paths if path and path.exists()]
