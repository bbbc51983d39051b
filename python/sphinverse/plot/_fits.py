"""How well a fit follows its data, and how its regularisation was chosen."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._fields.observations import Observations, observation_list
from .._fitting import Curve, Fit
from .._io.exports.subject import Subject, components
from .._support.arrays import Array, one_of
from .._support.axes import Axes, axes_or_new, with_units
from ._maps import scatter_map

_SCORES = {
    "gcv": "GCV score",
    "blocks": "cross-validation error",
    "evidence": "loss of evidence (-2 log)",
}
_CHOSEN: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "black", "fillstyle": "none"}
# Outliers beyond this many times the 99th percentile go into the outermost bins.
_HISTOGRAM_REACH = 2.0


def residuals(
    fit: Fit,
    data: Observations | Sequence[Observations] | None = None,
    *,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw a histogram of data minus predictions for each component, with its rms in the legend.

    Far outliers are counted in the outermost bins.

    Parameters
    ----------
    fit : Fit
    data : Observations or a list of them, optional
        The data that were fitted, or any others. They give the components their names and units. By
        default the fit's own residuals are drawn.
    ax : matplotlib Axes, optional
    **style
        For `hist`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sphinverse as sv
    >>> points = sv.Belt(lat_min=-90, lat_max=90).random_points(200, rng=0)
    >>> data = sv.Observations(points, "potential", np.sin(points.lat / 20))
    >>> residuals(sv.fit(sv.HarmonicBasis(3, radius=1), data)).get_xlabel()
    'residual'
    """
    _require_fit(fit)
    series, units = _own_series(fit) if data is None else _named_series(fit, data)
    series = {name: values[~np.isnan(values)] for name, values in series.items()}
    sizes = np.abs(np.concatenate(list(series.values())))
    reach = min(sizes.max(), _HISTOGRAM_REACH * np.percentile(sizes, 99)) or 1.0
    count = int(np.clip(np.sqrt(len(sizes) / len(series)), 11, 81)) | 1
    ax = axes_or_new(ax)
    for name, values in series.items():
        if len(values):
            label = f"{name}: rms {np.sqrt(np.mean(values**2)):.3g}".removeprefix(": ")
            usual = {"bins": np.linspace(-reach, reach, count + 1), "histtype": "step"}
            ax.hist(np.clip(values, -reach, reach), **usual | {"label": label} | style)
    ax.set(xlabel=with_units("residual", units), ylabel="number of values")
    ax.legend()
    return ax


def residual_map(
    fit: Fit, data: Observations, *, component: str | None = None, **options: Any
) -> Axes:
    """Map data minus predictions at the data's points, with the outline of the basis's region.

    Parameters
    ----------
    fit : Fit
    data : Observations
        The data that were fitted, or any others.
    component : str, optional
        One of the data's frame; by default the first that has values.
    **options
        For `scatter_map`, such as `ax`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    ValueError
        If the data have no such component.
    """
    _require_fit(fit)
    if not isinstance(data, Observations):
        raise TypeError(f"data must be one set of Observations, not {type(data).__name__}")
    series, units = _named_series(fit, data)
    if component is None:
        component = next(name for name, values in series.items() if not np.isnan(values).all())
    values = series[one_of(component, "component", series)]
    label = with_units(f"residual, {component}" if component else "residual", units)
    return scatter_map(
        data.points, values, **{"region": fit.basis.region, "label": label} | options
    )


def curve(
    source: Fit | Curve, *, l_curve: bool | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot how the count or the damping was chosen, and mark the choice.

    Parameters
    ----------
    source : Fit or Curve
        A fit gives `fit.curve`; pass `fit.curves[1]` for the damping where both were chosen.
    l_curve : bool, optional
        Plot the solution's norm against the residuals' norm, not the score against the candidates.
        By default, that is done unless cross-validation or the evidence chose.
    ax : matplotlib Axes, optional
    **style
        For `plot`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    ValueError
        If the fit chose neither a count nor a damping.
    """
    found = source if isinstance(source, Curve) else _require_fit(source).curve
    if found is None:
        raise ValueError(
            "this fit chose nothing, so it has no curve; leave count or damping at None"
        )
    if l_curve is None:
        l_curve = found.criterion not in _SCORES
    if l_curve:
        x, y = found.residual_norm, found.solution_norm
        labels = {"xlabel": "residual norm", "ylabel": "solution norm", "xscale": "log"}
    else:
        x, y = found.values, found.score
        labels = {
            "xlabel": found.parameter,
            "ylabel": _SCORES.get(found.criterion, f"{found.criterion} score"),
            "xscale": "log" if found.parameter == "damping" else "linear",
        }
    ax = axes_or_new(ax)
    usable = np.isfinite(x) & np.isfinite(y)
    ax.plot(x[usable], y[usable], **style)
    nearest = np.argmin(np.abs(found.values - found.chosen))
    ax.plot(x[nearest], y[nearest], label=f"{found.parameter} {found.chosen:.4g}", **_CHOSEN)
    is_positive = (y[usable] >= 0).all() and y[usable].any()
    scale = "symlog" if found.criterion == "evidence" and not l_curve else "log"
    ax.set(yscale=scale if is_positive else "linear", **labels)
    ax.legend()
    return ax


def _require_fit(fit: object) -> Fit:
    if not isinstance(fit, Fit):
        raise TypeError(f"expected the result of fit(), not {type(fit).__name__}")
    return fit


def _own_series(fit: Fit) -> tuple[dict[str, Array], str]:
    if (residuals := getattr(fit, "residuals", None)) is None:
        raise ValueError("a fit to files or to an iterator keeps no residuals; pass the data too")
    sets = residuals if isinstance(residuals, tuple) else (residuals,)
    series = {}
    for number, values in enumerate(sets, 1):
        columns = (
            values[:, *np.triu_indices(3)] if values.ndim == 3 else values.reshape(len(values), -1)
        )
        for place, column in enumerate(columns.T, 1):
            parts = [f"set {number}"] * (len(sets) > 1) + [f"component {place}"] * (values.ndim > 1)
            series[", ".join(parts)] = column
    return series, ""


def _named_series(fit: Fit, data: Any) -> tuple[dict[str, Array], str]:
    """Sets of the same quantity and component are pooled."""
    sets = observation_list(data)
    is_mixed = len({item.quantity for item in sets}) > 1
    pooled: dict[str, list[Array]] = {}
    for item in sets:
        # A series has the units of each of its models.
        subject = Subject.of(getattr(fit.model, "models", [fit])[0], item.quantity, None)
        differences = item.values - fit.predict(item)
        for name, index in components(subject.quantity, item.frame).items():
            if is_mixed:
                name = with_units(f"{subject.title} {name}".strip(), subject.units)
            pooled.setdefault(name, []).append(differences.T[index])
    series = {name: np.concatenate(parts) for name, parts in pooled.items()}
    return series, "" if is_mixed else subject.units
