"""From whitened sensors to a finished result."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, blocks, whole_number
from .._support.runtime import require_memory
from ._circles import ICOSAHEDRAL_AXES
from ._count import freedom
from ._layout import SensorArray
from ._point_sources import checked_vectors, counted, lengths
from ._rational import Slicer
from ._refinement import Trial, at_limit
from ._result import SourceFit
from ._scan import Scanner
from ._search import Search
from ._sections import Sections
from ._transmission import DEFAULT_DEGREE
from ._uncertainty import correlated_freedom, covariances

# Poles are found on the core's threads and refined on those of BLAS. Idle threads of either spin
# for a while, so the two take turns by the block and not by the sample.
_SAMPLES_PER_BLOCK = 64


class Locator:
    """Prepares what depends on the sensors alone, then serves any of their samples."""

    def __init__(
        self,
        layout: SensorArray,
        most: int,
        samples: int,
        refine: bool,
        iterations: int,
        degree: int = DEFAULT_DEGREE,
        axes: ArrayLike | None = None,
        slices: int = 11,
    ) -> None:
        self._layout, self._iterations = layout, whole_number(iterations, "max_iterations", 1)
        largest = np.abs(layout.values).max()
        if largest and not 1e-60 < largest < 1e60:
            raise ValueError(f"the values over their sigma reach {largest:.3g}; use other units")
        directions = checked_vectors(ICOSAHEDRAL_AXES if axes is None else axes, "axes")
        if not len(directions) or not lengths(directions).all():
            raise ValueError("axes must hold at least one direction, and no zero vector")
        degree, slices = whole_number(degree, "degree", 2), whole_number(slices, "slices", 3)
        on_circles = len(directions) * slices * max(degree, 64)
        require_memory(
            100.0 * (most + 1) * (layout.size * (samples + 4 * layout.width) + 8 * on_circles),
            f"A search for {counted(most, 'source')} in {layout.size} values",
            "use fewer data, samples, sources or slices",
        )
        self._slicer = Slicer(layout.sliced, degree, directions, slices)
        self._scanner = Scanner(layout) if refine else None

    def __call__(self, samples: slice, count: int, *, choose: bool) -> SourceFit:
        """`count` sources, or with `choose` as many up to that as the samples support."""
        return self._fit(self._search(samples), samples, count, choose=choose)

    def each_sample(self, count: int) -> Iterator[SourceFit]:
        """`count` sources for each sample alone, or none where its values are all zero."""
        values = self._layout.values
        for block in blocks(values.shape[1], _SAMPLES_PER_BLOCK):
            samples = [slice(i, i + 1) for i in range(block.start, block.stop)]
            searches = [self._search(sample) for sample in samples]
            for search in searches:
                search.stage.approximation(count)
            for search, sample in zip(searches, samples, strict=True):
                yield self._fit(search, sample, count * bool(values[:, sample].any()), choose=False)

    def _search(self, samples: slice) -> Search:
        return Search(self._layout, samples, self._slicer, self._scanner, self._iterations)

    def _fit(self, search: Search, samples: slice, count: int, *, choose: bool) -> SourceFit:
        layout = self._layout
        found, chances = (
            search.with_chosen_count(count) if choose else (search.with_count(count), None)
        )
        if not np.isfinite(found.cost):
            raise ValueError(
                f"these sensors cannot tell {counted(count, layout.kind)} apart: too few of them "
                "are distinct. Lower count"
            )
        # The search saw principal components; the strengths are wanted for the samples themselves.
        values = layout.values[:, samples]
        trial = Trial(layout, values, _by_signal(found))
        count, width = len(trial.positions), values.shape[1]
        left = freedom(layout, width, count)
        variance = 1.0 if layout.knows_noise else trial.cost / left
        strengths = np.empty((0, 1 if layout.kind == "monopole" else 3, width))
        errors: tuple[Array, Array] | None = np.empty((0, 0)), strengths
        if count:
            strengths = layout.frames(trial.positions) @ trial.strengths
            errors = None if self._scanner is None else covariances(trial)
        doubt = "" if self._scanner is None else _doubt(found, determined=errors is not None)
        costs = np.array([best.cost for best in search.best])
        squares = np.sum(values**2, axis=0)
        explained = squares - np.sum(trial.residuals**2, axis=0)
        return SourceFit(
            kind=layout.kind,
            positions=layout.center + trial.positions,
            strengths=_squeezed(strengths),
            covariance=None if errors is None else variance * errors[0],
            strength_std=None if errors is None else _squeezed(np.sqrt(variance * errors[1])),
            model=layout.model(trial.positions, _squeezed(strengths)),
            residuals=layout.residuals(trial.positions, strengths, samples),
            misfit=float(np.sqrt(trial.cost / values.size)),
            misfits=np.sqrt(costs / values.size),
            count_probabilities=chances,
            goodness=float(1 - trial.cost / costs[0]) if count else 0.0,
            noise_scale=float(np.sqrt(variance)),
            converged=not doubt,
            times=None if layout.times is None else layout.times[samples],
            sections=Sections(search.stage, count) if count else None,
            _noise_freedom=correlated_freedom(trial) or (None if layout.knows_noise else left),
            _doubt=doubt,
            _center=layout.center,
            _outline=layout.outline,
            _sample_goodness=explained / np.where(squares > 0, squares, 1),
        )


def _by_signal(trial: Trial) -> Array:
    if len(trial.positions) < 2:
        return trial.positions
    return trial.positions[np.argsort(-trial.field_products.diagonal())]


def _squeezed(strengths: Array) -> Array:
    """Without the axis of the components for monopoles, or that of the samples if there is one."""
    return strengths.squeeze(tuple(axis for axis in (1, 2) if strengths.shape[axis] == 1))


def _doubt(trial: Trial, *, determined: bool) -> str:
    if trial.held:
        return "sources had to be kept from cancelling each other in one place; lower the count"
    if len(at_limit(trial)):
        return (
            f"a source ended on the boundary of the ball, at radius {trial.layout.limit:.6g}; "
            "check the count, the kind and the sphere"
        )
    if not trial.converged:
        return "the refinement ran out of steps; lower the count, or raise max_iterations"
    return "" if determined else "the data do not determine the positions; lower the count"
