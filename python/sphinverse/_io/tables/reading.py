"""Observations and points from people's own tables."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._fields.observations import Observations
from ..._fields.quantities import MainField, quantity_named
from ..._fields.series import ModelSeries
from ..._geometry.points import FRAMES, Points
from ..._support.arrays import Array, one_of
from ..._support.atomic import PathLike
from ..._support.times import as_decimal_years
from .directions import angle_parts
from .files import open_table
from .flags import drop_flagged, flag_columns
from .known_fields import Removed, field_in, require_times
from .labels import drop_unlabelled, find_tracks, track_columns
from .positions import Level, Surface, drop_unplaced, make_points
from .roles import Columns, apply_columns, position_columns, time_column
from .rows import Missing, Rows, Units, Where, split_codes
from .table import Table
from .timing import complete, drop_undated, find_times, gaps_in, time_columns
from .value_columns import value_columns
from .values import drop_unmeasured, make_observations


def read_observations(
    source: Any,
    quantity: str | None = None,
    *,
    columns: Columns = None,
    units: Units = None,
    missing: Missing = None,
    where: Where = None,
    frame: str | None = None,
    sigma: ArrayLike | None = None,
    radius: float | None = None,
    height: float | None = None,
    height_above: Surface = None,
    main_field: MainField | PathLike = None,
    subtract: Removed = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Observations:
    """Read measurements from a table, and convert them to degrees, metres, nT, mGal or E.

    Usual column names are recognised in any case, with units as in "r [km]" or "alt_m". Whatever
    is ambiguous raises an error that names the option to pass. Rows with no position or no value,
    or that Swarm flags as unusable, are dropped, and a warning counts them. Columns of times, and
    of satellites, flight lines or stations, give the `time` and `track` of the result.

    Parameters
    ----------
    source : path, open file, DataFrame, Dataset, DataArray, dict or array
        A file may be delimited or fixed-width text, IAGA-2002, CDF or netCDF, and compressed.
    quantity : str, optional
        As for `Observations`. By default, the only one that the column names suggest.
    columns : list or dict, optional
        A usual name for each column in order ("_" skips one). Or the column, by name or position
        from 0, of any of "lon", "lat", "colat", "radius", "height", "xyz", "values", "sigma",
        "time" and "track". Vectors take a list of three columns and tensors of six, None for absent
        ones. A time may take several, such as a date and a time of day.
    units : str, list or dict, optional
        Such as "km", ["km", "rad", "T"], or {"alt": "km"} by column or role.
    missing : number, str, list or dict, optional
        Codes for no value, for all columns or by column. Empty cells, NaN and NA need none.
    where : dict, optional
        Keeps the rows where each named column equals a value, is in a list, lies in a
        (low, high) tuple, or satisfies a function of the whole column. In the table's own units.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}, optional
        The frame of the columns, where their names do not tell.
    sigma : float or array_like, optional
        The noise in our units, for all values or by component, instead of any in the table.
    radius, height : float, optional
        In metres, for all rows, instead of any in the table.
    height_above : "wgs84", float or (float, float), optional
        What heights are measured from: an ellipsoid (semi-major axis in metres, flattening), with
        geodetic latitudes, or a sphere of this radius in metres, with geocentric ones.
    main_field : Model, ModelSeries, path or array_like, optional
        As for `Observations`, or the name of a model file. A field that changes in time is taken
        at the time of each row.
    subtract : Model, ModelSeries, path or "normal_gravity", optional
        A field to remove, likewise. "normal_gravity" turns absolute gravity into the disturbance.
        An intensity less that of a model becomes the "total_field_anomaly" along the model.
    delimiter, decimal : str, optional
        For text, where they are not to be detected. The delimiter " " is any run of blanks.

    Returns
    -------
    Observations

    Raises
    ------
    FileFormatError, ValueError
        If a cell cannot be read, the table is ambiguous, or a field needs times that it lacks.

    Examples
    --------
    >>> from io import StringIO
    >>> table = StringIO('''year; Lat; Lon; r [km]; Br; Btheta; Bphi
    ... 2015; 10,5; 20; 6821,2; -31,5; 4; 0,25
    ... 2016; 11,5; 21; 6821,2; -32,5; 5; 0,75''')
    >>> data = read_observations(table, where={"year": 2016})
    >>> data.quantity, data.points.radius.tolist(), data.values.tolist()
    ('magnetic_field', [6821200.0], [[-32.5, 5.0, 0.75]])
    """
    return read_dated(
        source,
        quantity,
        columns=columns,
        units=units,
        missing=missing,
        where=where,
        frame=frame,
        sigma=sigma,
        level=Level(radius, height, height_above),
        main_field=main_field,
        subtract=subtract,
        delimiter=delimiter,
        decimal=decimal,
    )[0]


def read_dated(
    source: Any,
    quantity: str | None,
    *,
    columns: Columns,
    units: Units,
    missing: Missing,
    where: Where,
    frame: str | None,
    sigma: ArrayLike | None,
    level: Level,
    main_field: MainField | PathLike,
    subtract: Removed,
    delimiter: str | None,
    decimal: str | None,
) -> tuple[Observations, Array | None]:
    """The observations, and any times of the rows in decimal years, with NaN for gaps."""
    if quantity is not None:
        quantity_named(quantity)
    if frame is not None:
        one_of(frame, "frame", FRAMES)
    main = field_in(main_field, "main_field")
    if not isinstance(subtract, str) or subtract != "normal_gravity":
        subtract = field_in(subtract, "subtract")
    words = split_codes(missing)[1]
    with open_table(source, delimiter=delimiter, decimal=decimal, missing=words) as table:
        stated = apply_columns(table, columns)
        placed = position_columns(table, stated)
        given = stated | ({} if sigma is None else {"sigma": [None]})
        found = value_columns(
            table, given, placed, quantity, frame, has_main_field=main is not None
        )
        placed = level.choose(table, placed, stated)
        timed, labelled = time_columns(table, stated), track_columns(table, stated)
        flags = flag_columns(table, found)
        rows = Rows(
            table,
            _by_role(placed) | {"values": found.columns, "sigma": found.sigma},
            where=where,
            missing=missing,
            units=units,
            time=time_column(table, stated),
            optional={"time": timed, "track": labelled, "other": flags + _parts(table, placed)},
        )
    timed, labelled = (
        _loaded(rows, role, own, stated) for role, own in (("time", timed), ("track", labelled))
    )
    drop_flagged(rows, flags)
    drop_unplaced(rows, placed)
    drop_unmeasured(rows, found)
    # A column may be named only to select by it.
    if timed and "time" in stated and not rows.selected_by.issuperset(timed):
        drop_undated(rows, timed)
    if "track" in stated:
        drop_unlabelled(rows, labelled)
    if isinstance(subtract, ModelSeries) or isinstance(main, ModelSeries):
        require_times(table, find_times(rows, timed), subtract=subtract, main_field=main)
        drop_undated(rows, timed)
    points = make_points(rows, placed, level)
    times = find_times(rows, timed)
    time, track = complete(rows, times), find_tracks(rows, labelled, named="track" in stated)
    data = make_observations(rows, found, points, sigma, main, subtract, time, track)
    rows.report()
    return data, None if times is None else np.where(
        gaps_in(times), np.nan, as_decimal_years(times)
    )


def read_points(
    source: Any,
    *,
    columns: Columns = None,
    units: Units = None,
    missing: Missing = None,
    where: Where = None,
    radius: float | None = None,
    height: float | None = None,
    height_above: Surface = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Points:
    """Read only the positions of a table.

    Parameters
    ----------
    source : path, table or dict of arrays
        As for `read_observations`.
    columns, units, missing, where, radius, height, height_above, delimiter, decimal
        As for `read_observations`.

    Returns
    -------
    Points
        One for each row that is kept and has a position.

    Raises
    ------
    FileFormatError
        If a cell cannot be read, or the table does not settle the positions.

    Examples
    --------
    >>> read_points({"lon": [10, 20], "colatitude": [30, 45]}, radius=6371.2e3).lat.tolist()
    [60.0, 45.0]
    """
    words = split_codes(missing)[1]
    level = Level(radius, height, height_above)
    with open_table(source, delimiter=delimiter, decimal=decimal, missing=words) as table:
        stated = apply_columns(table, columns)
        placed = level.choose(table, position_columns(table, stated), stated)
        rows = Rows(
            table,
            _by_role(placed),
            where=where,
            missing=missing,
            units=units,
            time=time_column(table, stated),
            optional={"other": _parts(table, placed)},
        )
    drop_unplaced(rows, placed)
    points = make_points(rows, placed, level)
    rows.report()
    return points


def _parts(table: Table, placed: dict[str, int]) -> list[int]:
    return [i for role, column in placed.items() for i in angle_parts(table, role, column).values()]


def _loaded(rows: Rows, role: str, columns: list[int], stated: Collection[str]) -> list[int]:
    for column in columns:
        if column not in rows and role in stated:
            raise rows.table.error(f"the {role} lies on another axis than the values", None, column)
    return [column for column in columns if column in rows]


def _by_role(placed: dict[str, int]) -> dict[str, list[int | None]]:
    if "x" in placed:
        return {"xyz": list(placed.values())}
    return {role: [column] for role, column in placed.items()}
