"""The Bayesian fit, in which the evidence chooses the prior and the noise.

evidence.py     the prior's variances, from the solution and its resolution
passes.py       the sums of one whitened pass over the data
dense.py        the posterior from the normal matrix
iterative.py    the posterior of harmonics by conjugate gradients, with these three:
order_blocks.py   the blocks of equal order, which stand in for the matrix
products.py       products with the true matrix
draws.py          error bars, from the blocks and a few true draws
rounds.py       the prior, the outliers and the noise in turn, for such a solver
patches.py      the prior and the noise from patches of the data
amplitudes.py   the posterior from the data's covariance, with what the patches taught:
data_space.py     by its factor, through precision.py
survey.py         by conjugate gradients, for wavelets and point masses
"""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._bases.basis import Operator
from ..._bases.families import Family, family_of
from ..._bases.harmonic import HarmonicBasis
from ..._bases.prior import Prior
from ..._bases.random_field import is_local
from ..._fields.observations import Observations, joined
from ..._linalg.laws import Laws
from ..._support.arrays import Array, frozen
from ..._support.runtime import require_memory
from ..data.chunks import Chunks
from ..data.kernel_rows import require_data_space
from ..data.runners import LocalRunner
from ..data.survey import Survey
from ..noise.convoys import convoys
from ..noise.data_sets import MOST_DATA_SETS, DataSets
from ..posterior import Posterior
from ..result import Curve, Fit, ScaledRoot, attach_residuals
from ..robust import Scheme
from ..surveys.choice import NEARLY_ALL, affords_matrix, prefers_survey
from ..surveys.equations import require_survey
from .amplitudes import SortedData
from .data_space import DataSpace
from .dense import DenseSolver
from .iterative import IterativeSolver
from .order_blocks import unevenness
from .outcome import Outcome
from .rounds import Rounds
from .survey import SurveySolver

SOLVERS = ("dense", "data space", "iterative")
# So few functions are solved for as they are: that is quick, exact in the evidence, and precise.
_SMALL = 1000
# Beyond this many harmonics iteration is quicker, if the data vary this little along parallels.
# Up to the last figure it still serves where no matrix fits.
_LARGE, _EVEN, _PATCHY = 3000, 0.35, 2.0
_DECADES = np.arange(-3, 3.05, 0.1)


class Findings(NamedTuple):
    """What the checks of a fit need."""

    outcome: Outcome
    sets: DataSets
    runner: LocalRunner
    """Over the data sets as they were fitted, with convoys joined."""


def solve(
    runner: LocalRunner,
    found: Survey,
    prior: Prior,
    scheme: Scheme | None,
    noise: Any,
    solver: str | None,
    *,
    hasty: bool = False,
) -> tuple[Fit, Findings]:
    """Fit the runner's basis to its data, of which `found` is the survey."""
    basis = runner.basis
    is_survey = solver == "iterative" and is_local(basis)
    is_survey |= not solver and prefers_survey(basis, found.values)
    # A prior lists every function, which a hopeless size must not get as far as.
    if is_survey:
        require_survey(basis.size, found.values)
    elif basis.size > max(_LARGE, found.values) and not solver:
        require_data_space(Operator(basis).useful_size, found.values, matrices=0)
    require_memory(
        64.0 * runner.basis.size, f"A prior for {runner.basis.size} functions", "use fewer"
    )
    family, power = family_of(runner.basis, prior), scheme.power if scheme else None
    given, groups = runner.chunks, _convoys(runner, noise)
    if groups:
        every = list(runner.data_sets())
        merged = [
            joined([every[n] for n in group]) if group[1:] else every[group[0]] for group in groups
        ]
        runner = runner.with_chunks(Chunks(merged, None, read_files=True))
    runner.splits = False
    sets = DataSets(runner, noise)
    runner.splits = all(
        n.is_white and not s.unit for s, n in zip(sets.each, sets.noises, strict=True)
    )
    solver = solver or (None if is_survey else _quickest(runner, family, found.values))
    if is_survey:
        data = SortedData(runner, family, sets, power)
        is_slow = not solver and data.is_exact and affords_matrix(basis, found.values)
        outcome = (DataSpace if is_slow else SurveySolver)(data).run()
    elif solver == "data space":
        if not family.independent:
            raise ValueError("Slepian functions have no solver in data space; use solver='dense'")
        require_data_space(family.size, found.values)
        outcome = DataSpace(SortedData(runner, family, sets, power)).run()
    elif solver == "iterative":
        iterative = IterativeSolver(runner, family, sets)
        outcome = iterative.concluded(Rounds(iterative, runner, family, sets, power, hasty).run())
    else:
        outcome = Rounds(
            DenseSolver(runner, family, found.values), runner, family, sets, power, hasty
        ).run()
    noises = [noise.description for noise in outcome.noises]
    weights = cache(outcome.weights)
    if groups:
        owner = {number: index for index, group in enumerate(groups) for number in group}
        noises = [noises[owner[number]] for number in sorted(owner)]

    def weigh(chunk: int, errors: Array) -> Array:
        if not groups:
            return weights(chunk)
        earlier = [every[number] for number in groups[owner[chunk]] if number < chunk]
        first = sum(map(len, earlier)) * len(errors) // len(every[chunk])
        return weights(owner[chunk])[first : first + len(errors)]

    listed = len(noises) > 1 or (
        given.length is not None and not isinstance(given.given, Observations)
    )
    robust = scheme.name if scheme else None
    result = _result(family, found, sets, outcome, robust, tuple(noises) if listed else noises[0])
    if given.in_memory:
        attach_residuals(result, given.given, weigh)
    return result, Findings(outcome, sets, runner)


def _convoys(runner: LocalRunner, noise: Any) -> list[list[int]] | None:
    """Data sets to be joined, if there are any and their noise is not given one by one."""
    count = runner.chunks.length or 0
    if (
        not runner.chunks.in_memory
        or not 1 < count <= MOST_DATA_SETS
        or isinstance(noise, list | tuple | np.ndarray)
    ):
        return None
    groups = convoys(list(runner.data_sets()))
    return groups if len(groups) < count else None


def _quickest(runner: LocalRunner, family: Family, data_count: int) -> str:
    is_large = family.size > max(_SMALL, NEARLY_ALL * data_count)
    if family.independent and is_large:
        return "data space"
    if not isinstance(basis := runner.basis, HarmonicBasis):
        return "dense"
    try:
        require_memory(DenseSolver.bytes_needed(Operator(basis), family), "A matrix", "iterate")
    except MemoryError:
        return "iterative" if unevenness(runner, basis) < _PATCHY else "dense"
    return "iterative" if family.size > _LARGE and unevenness(runner, basis) < _EVEN else "dense"


def _result(
    family: Family,
    found: Survey,
    sets: DataSets,
    outcome: Outcome,
    robust: str | None,
    noise: Any,
) -> Fit:
    variances = Laws(family.laws).variances(outcome.parameters)
    squares = [sets.each[n].count * sets.level(n, own) ** 2 for n, own in enumerate(outcome.noises)]
    noise_scale = float(np.sqrt(sum(squares) / found.values))
    curve = _curve(outcome, _damping(family, outcome, noise_scale), noise_scale)
    if outcome.is_determined:
        curve = replace(curve, chosen=0.0)
    is_solved = all(check.passed for check in outcome.checks if check.name == "iteration")
    return Fit(
        basis=family.basis,
        coefficients=outcome.mean,
        damping=curve.chosen,
        curves=(curve,),
        data_count=found.values,
        degrees_of_freedom=float(np.maximum(outcome.resolution.freedom.sum(), 0)),
        misfit=float(np.sqrt(outcome.plain_squares / found.values)),
        noise_scale=noise_scale,
        robust=robust,
        passes=outcome.passes,
        converged=outcome.converged and is_solved,
        solver=outcome.solver,
        noise=noise,
        spectrum=family.spectrum(variances, outcome.freedom),
        _kind=found.kind,
        _root_source=ScaledRoot(outcome.noise_root, 1 / noise_scale),
        _posterior=Posterior(family.basis, outcome.variances, outcome.error_root),
    )


def _damping(family: Family, outcome: Outcome, noise_scale: float) -> float:
    """The weight that the prior has beside squared residuals over sigma.

    A learned spectrum is no multiple of one penalty. It counts as the damping of the basis's own
    penalty that the evidence would give to this solution.
    """
    if len(outcome.parameters) == 1:
        return float(noise_scale**2 * np.exp(-outcome.parameters[0]))
    penalty = Operator(family.basis).penalty(None, family.size)
    size = float(np.sum(penalty * outcome.mean**2)) if penalty.ndim == 1 else 0.0
    freedom = max(float(outcome.resolution.freedom.sum()), 1e-9)
    return noise_scale**2 * freedom / size if size > 0 else noise_scale**2


def _curve(outcome: Outcome, damping: float, noise_scale: float) -> Curve:
    """The evidence if the whole prior were scaled, estimated from the resolution at the optimum."""
    changes = -np.log(10) * _DECADES[:, None]
    score = outcome.resolution.evidence(changes)[0].sum(axis=1)
    misfit, penalty = outcome.resolution.norms(changes)
    residual_norm = noise_scale * np.sqrt(np.maximum(outcome.misfit + misfit, outcome.misfit / 100))
    columns = damping * 10**_DECADES, score - score.min(), residual_norm, np.sqrt(penalty)
    values, score, residual_norm, solution_norm = map(frozen, columns)
    return Curve("damping", "evidence", values, score, residual_norm, solution_norm, damping)
