"""A basis's rows, streamed in blocks of points. Each block whitens its rows and its data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._bases.basis import Basis, Operator, points_per_row_block
from ..._fields.observations import Observations, standardised
from ..._geometry.points import Points
from ..._linalg.dense import congruence, dot, mirror_lower, product
from ..._support.arrays import Array, Indices, Mask, blocks
from ..._support.diagnostics import Advance, Report, by_fraction
from ..._support.runtime import require_memory
from .passes import Block, Pass, Sums, Sweep
from .runners import LocalRunner, Piece

# Condensing a block has a fixed cost, which this many points outweigh.
_POINTS_PER_MATRIX_BLOCK = 131_072


class BasisBlock:
    """Rows are those of the first `count` functions, or of the basis's parent if `factored`."""

    def __init__(
        self,
        basis: Operator,
        count: int,
        factored: bool,
        data: Observations,
        index: slice,
        report: Report,
    ) -> None:
        self.functionals, self.values, self.present = standardised(data, index)
        self._basis, self._count, self._report = basis, count, report
        factors = basis.factors() if factored else None
        self._source = Operator(factors[0]) if factors else basis
        self._width = self._source.size if factors else count

    def forward(self, solution: Array) -> Array:
        padded = np.pad(solution, (0, self._basis.size - len(solution)))
        return self._basis.forward(self.functionals, padded)

    def adjoint(self, values: Array) -> Array:
        return self._basis.adjoint(self.functionals, values)[: self._count]

    def condensed(self, factors: Array | None, values: Array) -> Sums | None:
        functionals = self.functionals
        if factors is not None:
            used = functionals.unflatten(factors != 0).any(axis=1)
            values = functionals.unflatten(values * (factors != 0))[used].T.ravel()
            functionals = functionals.scaled(factors)[used]
        matrix = self._source.normal_matrix(functionals, self._width, self._report)
        if matrix is None:
            return None
        gradient = self._source.adjoint(functionals, values)[: self._width]
        return Sums(matrix, gradient, dot(values, values))

    def rows(self, factors: Array | None) -> Iterator[tuple[Array, Indices]]:
        functionals, places = self.functionals, np.arange(self.functionals.size)
        if factors is not None:
            kept: Mask = (factors != 0) & self.present
            functionals, places = functionals.scaled(factors).select(kept), places[kept]
        by_point = functionals.unflatten(places)
        step = points_per_row_block(self._width, functionals.components)
        for part in blocks(len(by_point), step):
            place = by_point[part].T.ravel()
            yield self._source.rows(functionals[part], slice(0, self._width)), place
            self._report(part.stop / len(by_point))

    def row_points(self) -> Points:
        points = self.functionals.points
        return points[np.tile(np.arange(len(points)), self.functionals.components)]


@dataclass(frozen=True)
class _Job:
    work: Pass
    count: int
    factored: bool

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> Sums:
        # A sweep takes its block in one call, which Ctrl-C must not wait long for.
        sweeps = isinstance(self.work, Sweep)
        operator = Operator(basis)
        step = operator.points_at_once if sweeps else _POINTS_PER_MATRIX_BLOCK

        def all_blocks() -> Iterator[Block]:
            for data, *_ in pieces:
                for index in blocks(len(data), step):
                    report = by_fraction(advance, index.stop - index.start)
                    yield BasisBlock(operator, self.count, self.factored, data, index, report)
                    report(1.0)

        return self.work(all_blocks())


class BasisRows:
    """The rows of the first `size` functions of the runner's basis."""

    def __init__(self, runner: LocalRunner, size: int, data_count: int) -> None:
        self._runner, self.size, self._mixing = runner, size, None
        width = size
        if factors := Operator(runner.basis).factors():
            parent = factors[0].size
            # Multiply-adds to mix the normal matrix once, against mixing every row.
            at_the_end = data_count * parent**2 / 2 + parent * size * (parent + size)
            if at_the_end < data_count * size * (parent + size / 2):
                self._mixing, width = factors[1][:, :size], parent
        require_memory(
            8.0 * (width**2 + 2 * size**2),
            f"Fitting {size} functions",
            "lower the degree or the count, or use a regional basis",
        )

    def run(self, work: Pass, label: str) -> Sums:
        sums = self._runner.run(_Job(work, self.size, self._mixing is not None), label)
        if sums.matrix is None:
            return sums
        if self._mixing is None:
            sums.matrix = mirror_lower(np.require(sums.matrix, requirements=["F", "W"]))
        else:
            sums.matrix = congruence(sums.matrix, self._mixing)
            sums.gradient = product(self._mixing.T, np.asarray(sums.gradient))
        return sums
