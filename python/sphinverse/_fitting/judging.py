"""Which checks a finished fit gets, and on which of its data."""

import numpy as np

from .._bases import Basis, BasisSum
from .._bases.basis import Operator
from .._bases.spectral import SpectralBasis
from .._fields.quantities import QUANTITIES
from .._support.arrays import Array
from . import checks as each
from .bayesian import Findings
from .bayesian.passes import predictions
from .checks import Check
from .data.leading import leading_chunks
from .data.runners import LocalRunner
from .degree_check import degree_check
from .noise.data_sets import DataSet, DataSets
from .noise.series import Series
from .noise.whitening import TrackNoise
from .result import Fit

# White noise this many times the stated sigma deserves a word.
_SUSPECT_SIGMA = 3.0
# Residuals under this share of the data are rounding, or the trace of the least damping.
_EXACT = 1e-6
_JUDGED_VALUES = 2400


def checks(
    fit: Fit, runner: LocalRunner, findings: Findings | None, is_steered: bool
) -> list[Check]:
    """`findings` are those of a Bayesian fit. `is_steered` says that the user gave a count, a
    damping or a bound, and so means to leave part of the field out. If all was given, nothing is
    checked.
    """
    if findings is None and not any(curve.criterion != "bound" for curve in fit.curves):
        return []
    sets = DataSets(runner, None) if findings is None else findings.sets
    runner = runner if findings is None else findings.runner
    rms = np.sqrt(sum(own.squares for own in sets.each) / fit.data_count)
    if not fit.misfit > _EXACT * rms or (findings and findings.outcome.is_exact):
        exact = Check("residuals", fit.misfit, True, "the model fits the data to rounding")
        return [exact, *(findings.outcome.checks if findings else ())]
    samples = [own.windows.leading(_JUDGED_VALUES) for own in sets.each]
    found = (
        _of_plain_residuals(fit, sets, samples) if findings is None else _of_noise(fit, findings)
    )
    for own, windows in zip(sets.each, samples, strict=True):
        if _may_miss_a_mean(fit.basis, own):
            series = Series.joined(windows)
            present = series.records.present
            residuals = _residuals(fit, series)[present] / series.records.scale[present]
            found += each.missing_mean(residuals, own.quantity)
    places = [window.functionals for windows in samples for window in windows]
    found += each.one_line(fit.basis, np.vstack([own.points.xyz for own in places]))
    if isinstance(fit.basis, SpectralBasis) and not is_steered:
        noises = findings and [
            findings.outcome.noises[sets.of_chunk[c]] for c in sorted(sets.of_chunk)
        ]
        found += degree_check(fit, fit.basis, leading_chunks(runner), noises)
    return found


def _residuals(fit: Fit, series: Series) -> Array:
    return series.records.values - predictions(Operator(fit.basis), series, fit.coefficients)


def _of_plain_residuals(fit: Fit, sets: DataSets, samples: list[list[Series]]) -> list[Check]:
    """Truncation and damping take the noise to be independent."""
    records, residuals = [], []
    for windows in (sample for own, sample in zip(sets.each, samples, strict=True) if own.unit):
        every = _residuals(fit, Series.joined(windows))
        parts = np.split(every, np.cumsum([len(window.records) for window in windows])[:-1])
        for window, part in zip(windows, parts, strict=True):
            records.append(window.records[window.records.present])
            residuals.append(part[window.records.present])
    text = f"the residuals over sigma have an rms of {fit.misfit:.3g}"
    advice = (
        "The noise is not independent, so the fit follows it and its error bars are too small: "
        "leave out count, damping and criterion, so that the fit learns the noise"
    )
    correlation = each.autocorrelation(records, residuals, advice) if records else []
    return [Check("whitened residuals", fit.misfit, True, text), *correlation]


def _of_noise(fit: Fit, findings: Findings) -> list[Check]:
    outcome = findings.outcome
    found = each.of_held_out(outcome.held_out, is_calibrated=outcome.inflation is not None)
    if outcome.inflation is not None:
        text = "spans of the data agree with each other as well as their noise allows"
        if outcome.inflation > 1:
            text = (
                f"spans of the data disagree {outcome.inflation:.2g} times as much as the noise of "
                "single tracks explains, so the noise was enlarged by that factor"
            )
        found.append(Check("held-out groups", outcome.inflation, True, text))
    if fit.robust:
        found.append(each.outliers(outcome.lost_weight, fit.data_count))
    for number, request in findings.sets.requests.items():
        noise = outcome.noises[number]
        if request.has_sigma and request.stated.white is None and isinstance(noise, TrackNoise):
            level = float(np.sqrt(np.mean(np.square(noise.description.white))))
            if level > _SUSPECT_SIGMA:
                text = (
                    f"the residuals are {level:.3g} times sigma, and the error bars allow for "
                    "that: raise sigma or leave it out, or use a basis that can follow the data"
                )
                found.append(Check("sigma", level, False, text))
    found += outcome.checks
    if not outcome.converged:
        text = "the noise and the robust weights did not settle; look for a cluster of bad data"
        found.append(Check("convergence", fit.passes, False, text))
    return found


def _may_miss_a_mean(basis: Basis, data: DataSet) -> bool:
    parts = basis.parts if isinstance(basis, BasisSum) else (basis,)
    lacks = all(isinstance(part, SpectralBasis) and part.min_degree > 0 for part in parts)
    return lacks and data.components == 1 and QUANTITIES[data.quantity].kind != "magnetic"
