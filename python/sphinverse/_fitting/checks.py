"""Whether to believe a fit: what its residuals and the layout of its data say."""

from dataclasses import dataclass

import numpy as np

from .._bases.basis import Basis
from .._linalg.dense import semidefinite_cholesky, solve_lower
from .._support.arrays import Array
from .noise.series import Records
from .noise.windows import HeldOutWindow

# A check fails only if it is off by this many standard errors, and by enough to matter.
_SURE = 5.0
_MOST_CORRELATION = 0.4
_MOST_SPREAD = 1.5
_LEAST_COVERED = 0.85
_MOST_MEAN = 0.5
_MOST_LOST = 0.2
# Sites lie along one line if their scatter across it is under this share of that along it.
_THIN = 0.2
_FEWEST_ON_A_LINE = 10


@dataclass(frozen=True)
class Check:
    """One finding of `Fit.report`.

    Attributes
    ----------
    name : str
    value : float
        The figure that `text` explains.
    passed : bool
    text : str
        The finding and, if it failed, what to do.
    """

    name: str
    value: float
    passed: bool
    text: str


def _check(name: str, value: float, failed: bool, finding: str, advice: str) -> Check:
    return Check(name, float(value), not failed, f"{finding}{f'. {advice}' if failed else ''}")


def of_held_out(windows: list[HeldOutWindow], *, is_calibrated: bool) -> list[Check]:
    """For a fit that knows its noise. If it is right, whitened errors are independent, of size 1.

    `is_calibrated` says that the error bars already allow for a rough model of the noise.
    """
    if not windows:
        return []
    white, standard = [], []
    for window in windows:
        total = np.asfortranarray(window.model + window.noise)
        standard.append(window.errors / np.sqrt(total.diagonal()))
        white.append(solve_lower(semidefinite_cholesky(total), window.errors))
    every, errors = np.concatenate(white), np.concatenate(standard)
    rms, covered = float(np.sqrt(np.mean(every**2))), float(np.mean(np.abs(errors) < 1.96))
    # A window's errors can be as one, so each window counts as a single trial.
    doubt = 2 * np.sqrt(0.05 * 0.95 / len(windows))
    advice = "The error bars are too small: state the noise with noise=, or leave more of it free"
    return [
        _check(
            "whitened residuals",
            rms,
            rms > max(_MOST_SPREAD, 1 + _SURE / np.sqrt(2 * len(every))),
            f"the whitened residuals have an rms of {rms:.3g}, where 1 is expected",
            advice,
        ),
        *autocorrelation(
            [window.records for window in windows],
            white,
            "The noise is more correlated than its model, so the error bars are too small: give "
            "the observations time= and track=, and leave noise at None",
            _MOST_CORRELATION * (1.5 if is_calibrated else 1),
        ),
        _check(
            "held-out tracks",
            covered,
            covered < min(_LEAST_COVERED, 0.95 - doubt),
            f"{covered:.0%} of {len(errors)} values on held-out stretches lie within their 95% "
            "interval",
            advice,
        ),
    ]


def autocorrelation(
    windows: list[Records], values: list[Array], advice: str, most: float = _MOST_CORRELATION
) -> list[Check]:
    """Between neighbours along a pass, in the same component."""
    pairs = []
    for records, own in zip(windows, values, strict=True):
        order = np.lexsort((records.member, records.component))
        records, own = records[order], own[order]
        linked = (np.diff(records.passes) == 0) & (np.diff(records.component) == 0)
        linked &= np.diff(records.member) == 0
        pairs.append(np.stack([own[:-1], own[1:], np.diff(records.along)])[:, linked])
    before, after, lags = np.hstack(pairs)
    near = lags <= 2 * np.quantile(lags, 0.25) if len(lags) else lags > 0
    size = np.sqrt(np.sum(before[near] ** 2) * np.sum(after[near] ** 2))
    if not size > 0:
        return []
    found = float(np.sum(before[near] * after[near]) / size)
    failed = found > max(most, _SURE / np.sqrt(near.sum()))
    finding = f"neighbouring residuals along the tracks have an autocorrelation of {found:.2f}"
    return [_check("autocorrelation", found, failed, finding, advice)]


def missing_mean(residuals: Array, quantity: str) -> list[Check]:
    """For scalars that a basis without degree 0 cannot shift."""
    rms = np.sqrt(np.mean(residuals**2))
    if not abs(residuals.mean()) > rms * max(_MOST_MEAN, _SURE / np.sqrt(len(residuals))):
        return []
    text = (
        f"the residuals of {quantity} have a mean of {residuals.mean():.3g}, which the basis "
        "cannot follow. Build it with min_degree=0, or with for_data"
    )
    return [Check("mean", float(residuals.mean()), False, text)]


def outliers(lost: float, count: int) -> Check:
    return _check(
        "outliers",
        lost / count,
        lost > _MOST_LOST * count + _SURE,
        f"outliers have lost {lost / count:.1%} of the data's weight",
        "So many are hardly blunders: use a basis that can follow the data, or robust=False",
    )


def one_line(basis: Basis, xyz: Array) -> list[Check]:
    """Along a single track, the field cannot be told from noise that is correlated along it."""
    if len(xyz) < _FEWEST_ON_A_LINE:
        return []
    thinness = _thinness(xyz)
    wanted = 1.0 if basis.region is None else _thinness(basis.region.random_points(300, rng=0).xyz)
    if thinness >= _THIN * wanted:
        return []
    text = (
        "the data lie along one line or orbit, so the field beside it is a guess, and the field "
        "along it cannot be told from correlated noise. Add data from other tracks"
    )
    return [Check("coverage", thinness, False, text)]


def _thinness(xyz: Array) -> float:
    """0 for directions on one circle, and 1 for those that cover the sphere or a cap."""
    directions = xyz / np.linalg.norm(xyz, axis=1)[:, None]
    plane = np.sqrt(np.maximum(np.linalg.eigvalsh(directions.T @ directions), 0))
    return float(plane[0] / plane[1]) if plane[1] > 1e-9 * plane[2] else 0.0
