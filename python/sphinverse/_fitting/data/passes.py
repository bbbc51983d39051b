"""What one pass over the data adds up. Each is a function of blocks of weighted rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import numpy as np

from ..._core import bases
from ..._geometry.points import Points
from ..._linalg.dense import dot
from ..._linalg.equations import Equations
from ..._support.arrays import Array, Indices, Mask
from ..robust import Scheme, size_histogram


class Block(Protocol):
    """Some rows of the problem and their data, all divided by sigma. Missing data are zero rows."""

    values: Array
    present: Mask

    def forward(self, solution: Array) -> Array: ...
    def adjoint(self, values: Array) -> Array: ...
    def rows(self, factors: Array | None) -> Iterable[tuple[Array, Indices]]:
        """Pieces of the rows times `factors`, skipping zero rows, each with its place."""
        ...

    def condensed(self, factors: Array | None, values: Array) -> "Sums | None":
        """What the rows times `factors` would sum to, if that is quicker to have without them."""
        ...

    def row_points(self) -> Points: ...


@dataclass
class Sums:
    """Whichever of these a pass computes; they add in place."""

    matrix: Array | None = None
    """Its lower triangle."""
    gradient: Array | float = 0.0
    squares: float = 0.0
    """Of the residuals as reweighted."""
    plain_squares: float = 0.0
    histogram: Array | float = 0.0
    clipped: int = 0

    def __iadd__(self, other: Self) -> Self:
        if self.matrix is None:
            self.matrix = other.matrix
        elif other.matrix is not None:
            # A matrix from a worker may be read-only.
            writable = self.matrix if self.matrix.flags.writeable else None
            self.matrix = np.add(self.matrix, other.matrix, out=writable, order="F")
        self.gradient = self.gradient + other.gradient
        self.squares += other.squares
        self.plain_squares += other.plain_squares
        self.histogram = self.histogram + other.histogram
        self.clipped += other.clipped
        return self


@dataclass(frozen=True)
class Weighting:
    """The residuals of a solution, reweighted if a scheme and their scale are given."""

    solution: Array
    scheme: Scheme | None = None
    scale: float = 0.0

    @property
    def slope(self) -> float:
        return self.scheme.slope if self.scheme else 1.0

    def residuals(self, block: Block) -> Array:
        return block.values - block.forward(self.solution)

    def weights(self, residuals: Array) -> Array:
        if self.scheme is None:
            return np.ones(len(residuals))
        return self.scheme.weights(residuals, self.scale)

    def measure(self, residuals: Array, present: Mask | slice) -> tuple[Array, Sums]:
        """The pseudo-residuals that replace the residuals, and the statistics of both."""
        weights = self.weights(residuals)
        pseudo = weights * residuals / self.slope
        return pseudo, Sums(
            squares=dot(pseudo, pseudo),
            plain_squares=dot(residuals, residuals),
            histogram=size_histogram(residuals[present]),
            clipped=int(np.count_nonzero(weights < 1)),
        )

    def plain_scale(self, sums: Sums) -> float:
        """The factor on pseudo-residuals that makes a fit without outliers plain least squares."""
        return 1.0 if sums.clipped else self.slope


Pass: TypeAlias = Callable[[Iterable[Block]], Sums]


class Rows(Protocol):
    """All the blocks of a problem with `size` unknowns."""

    size: int

    def run(self, work: Pass, label: str) -> Sums:
        """The pass's sums over all the data, with any matrix filled in on both sides."""
        ...


def _gram(parts: Iterable[tuple[Block, Array | None, Array]]) -> Sums:
    """The normal equations of blocks, each with factors for its rows and with their values."""
    sums, normal = Sums(), None
    for block, factors, values in parts:
        if condensed := block.condensed(factors, values):
            sums += condensed
            continue
        for rows, place in block.rows(factors):
            normal = normal or bases.NormalEquations(rows.shape[1])
            normal.add_rows(rows, values[place])
            del rows  # Before the next piece is built.
    if normal is not None:
        sums += Sums(normal.matrix, normal.right_side, normal.sum_of_squares)
    return sums


def _assembly(blocks: Iterable[Block]) -> Sums:
    return _gram((block, None, block.values) for block in blocks)


def normal_equations(rows: Rows) -> Equations:
    """The plain normal equations, about zero."""
    sums = rows.run(_assembly, "Normal equations")
    if sums.matrix is None or not np.isfinite(sums.squares + np.trace(sums.matrix)):
        raise ValueError("the weighted data or rows overflow; check sigma and the radii")
    if not np.trace(sums.matrix) > 0:
        raise ValueError("the data do not depend on any function of the basis")
    return Equations(sums.matrix, np.zeros(rows.size), np.asarray(sums.gradient), sums.squares)


@dataclass(frozen=True)
class Sweep:
    """The gradient and the statistics of the residuals. It builds no rows, so it is cheap."""

    weighting: Weighting

    def __call__(self, blocks: Iterable[Block]) -> Sums:
        sums = Sums()
        for block in blocks:
            pseudo, part = self.weighting.measure(self.weighting.residuals(block), block.present)
            part.gradient = block.adjoint(pseudo)
            sums += part
        return sums


@dataclass(frozen=True)
class Relief:
    """What the weights take out of the normal matrix. Only the outliers' rows are built."""

    weighting: Weighting

    def __call__(self, blocks: Iterable[Block]) -> Sums:
        def parts() -> Iterable[tuple[Block, Array, Array]]:
            for block in blocks:
                residuals = self.weighting.residuals(block)
                yield block, np.sqrt(1 - self.weighting.weights(residuals)), residuals

        return _gram(parts())


@dataclass(frozen=True)
class FoldAssembly:
    """The normal equations of one fold of spatial blocks, about a solution."""

    weighting: Weighting
    block_size: float
    folds: int
    fold: int

    def __call__(self, blocks: Iterable[Block]) -> Sums:
        def parts() -> Iterable[tuple[Block, Array, Array]]:
            for block in blocks:
                held = fold_numbers(block.row_points(), self.block_size, self.folds) == self.fold
                pseudo, _ = self.weighting.measure(self.weighting.residuals(block), held)
                yield block, held.astype(np.float64), pseudo * held

        return _gram(parts())


def fold_numbers(points: Points, block_size: float, folds: int) -> Array:
    """Deals cells about `block_size` degrees square to the folds, so that neighbours differ."""
    row = np.floor((points.lat + 90) / block_size)
    middle = np.minimum((row + 0.5) * block_size - 90, 90)
    cells = np.maximum(1, np.round(360 * np.cos(np.radians(middle)) / block_size))
    column = np.floor(points.lon % 360 / 360 * cells)
    return (column + row * max(1, folds // 2)) % folds
