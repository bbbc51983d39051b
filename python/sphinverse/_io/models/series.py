"""From a file that varies in time, or a file for each month, to a ModelSeries."""

import glob
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._fields.harmonic_model import HarmonicModel
from ..._fields.series import ModelSeries
from ..._fields.snapshots import Snapshots
from ..._fields.time_functions import Trend
from ..._support.atomic import PathLike
from ..._support.diagnostics import progress, warn
from ..._support.runtime import require_memory
from .reading import ModelFile


def read_series(paths: PathLike | Iterable[PathLike], **options: Any) -> ModelSeries:
    """Read a field that changes in time.

    Parameters
    ----------
    paths : path or sequence of paths
        One file that varies in time (SHC, IGRF, COF, ICGEM), or a file for each month or epoch,
        in any order. A folder or a pattern such as "GSM-2_*.gz" stands for its files. A month's
        date comes from its file, or else from a name such as ITSG-Grace2018_n96_2010-10.gfc.
    **options
        `format`, `kind`, `radius`, `gm`, `external`, `normalization`, `allow_missing` and `unit`,
        as for `read_model`.

    Returns
    -------
    ModelSeries
        Of harmonic models. One static file gives a series that does not change.

    Raises
    ------
    FileFormatError
        If a file cannot be read.
    ValueError
        If one of several files has no date or varies in time itself, or a month is given twice.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "dipole.shc")
    >>> _ = path.write_text("1 1 2 2 1\\n2020 2025\\n1 0 -29400 -29350\\n1 1 0 0\\n1 -1 0 0\\n")
    >>> float(read_series(path).rate(2021.0).to_gauss()[0, 1, 0].round(6))
    10.0
    """
    names = _file_names(paths)
    models, spans = [], []
    with progress("Reading", len(names)) as advance:
        for name in names:
            file = ModelFile.open(name, **options)
            if len(names) == 1 and (file.info.time_dependent or file.span is None):
                return _of_one_file(file)
            if file.info.time_dependent:
                raise ValueError(f"{name} varies in time itself; read it as a series of its own")
            models.append(file.at(None))
            spans.append(file.span)
            if models[-1].epoch is None:
                raise ValueError(
                    f"{name} states no date; end its name in the month, as in model_2010-10.gfc, "
                    "or read the models and pass epochs= to ModelSeries.from_models"
                )
            advance(1)
    return _of_months(names, models, spans)


def _file_names(paths: Any) -> list[PathLike]:
    is_one = isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable)
    names: list[PathLike] = []
    for path in [paths] if is_one else paths:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(
                f"expected the names of files, not {type(path).__name__}; "
                "ModelSeries.from_models takes models"
            )
        place = Path(path).expanduser()
        if place.is_dir():
            names += sorted(file for file in place.glob("[!.]*") if file.is_file())
        else:
            names += [path] if place.exists() else sorted(glob.glob(str(place))) or [path]
    if not names:
        raise ValueError("there are no files to read; check the folder or the pattern")
    return names


def _of_one_file(file: ModelFile) -> ModelSeries:
    info = file.info
    if not info.time_dependent or file.contents.in_time is None:
        return ModelSeries(Trend(epoch=info.epoch or 0, degree=0), [file.at(None)], name=info.name)
    functions, tables = file.contents.in_time()
    size = 8.0 * functions.count * (info.degree + 1) ** 2
    require_memory(size, f"The series of {file.path}", "read single epochs with read_model")
    undated = replace(info, epoch=None)
    models = [
        file.model(table, undated, share)
        for table, share in zip(tables, functions.constant, strict=True)
    ]
    return ModelSeries(functions, models, name=info.name)


def _of_months(names: list[PathLike], models: list[HarmonicModel], spans: list[Any]) -> ModelSeries:
    epochs = np.array([model.epoch for model in models])
    order = np.argsort(epochs, kind="stable")
    if None in spans and any(spans):
        warn(
            f"{names[spans.index(None)]} has an epoch but no first and last day, so the series "
            "is linear between epochs, and not constant through each month"
        )
    if len(tides := {model.tide_system or "" for model in models} - {""}) > 1:
        warn(
            f"the files mix the tide systems {' and '.join(sorted(tides))}, so degree 2, order 0 "
            "steps between them"
        )
    months = None if None in spans else np.array(spans)[order]
    functions = Snapshots(epochs[order], months, [str(names[i]) for i in order])
    return ModelSeries(functions, [models[i] for i in order])
