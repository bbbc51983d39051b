"""Whether groups of tracks agree as well as their noise says that they should.

A noise model is learned track by track, so it misses what many tracks have in common: a storm, a
season, a neighbouring satellite. The data are therefore cut into spans of time, and the pull of
each span on the solution is compared with what the model expects. This is the jackknife's test.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._bases.basis import Basis, Operator
from ..._linalg.dense import dot
from ..._linalg.iterative import sign_probes
from ..._support.arrays import Array
from ..._support.diagnostics import Advance
from ..data.runners import LocalRunner, Piece
from ..noise.data_sets import DataSets
from ..roots import Root, times, transposed_times
from .passes import Weighing, adjoint, predictions

# Short spans give a sure test, and long ones show errors that outlast the short ones.
_GROUPS, _LONG_GROUPS = 16, 4
# The probes of the posterior hold about this many degrees of freedom in all.
_PROBED_FREEDOM, _MOST_PROBES = 300, 6
# Variances this many times the expected ones count, if they are also this many standard errors off.
_MATTERS, _SURE = 1.4, 4.0


@dataclass
class _Pulls:
    pulls: Array
    """AᵀΣ⁻¹ of each group, on its residuals and then on each probe's predictions."""
    power: float = 0.0
    """The sum of the probes' squared whitened predictions."""

    def __iadd__(self, other: Self) -> Self:
        self.pulls, self.power = self.pulls + other.pulls, self.power + other.power
        return self


@dataclass(frozen=True)
class _Pulling:
    weighing: Weighing
    edges: Array
    probes: Array

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> _Pulls:
        operator, (size, count) = Operator(basis), self.probes.shape
        total = _Pulls(np.zeros((size, len(self.edges) + 1, 1 + count)))
        for whole in self.weighing.blocks(pieces):
            groups = np.searchsorted(self.edges, whole.records.moment[:: whole.components])
            for group in np.unique(groups):
                series = whole[np.flatnonzero(groups == group)]
                residuals = series.records.values - predictions(
                    operator, series, self.weighing.solution
                )
                weights, whitener = self.weighing.weigh(series, residuals)
                columns = [predictions(operator, series, probe) for probe in self.probes.T]
                for index, column in enumerate([weights.values, *columns]):
                    white = whitener.whiten(column)
                    pull = adjoint(operator, series, whitener.transposed(white))
                    total.pulls[:, group, index] += pull[:size]
                    total.power += dot(white, white) * (index > 0)
                advance(len(series))
        return total


def probes_for(freedom: float) -> int:
    return int(np.clip(_PROBED_FREEDOM / max(freedom, 1), 1, _MOST_PROBES))


def excess_noise(
    runner: LocalRunner,
    sets: DataSets,
    weighing: Weighing,
    root: Root,
    scale: float,
    probes: int,
) -> float:
    """The factor by which the noise falls short, or 1 if the groups agree.

    The noise is `scale` times the weighing's, and the posterior covariance is P = root rootᵀ. With
    N a group's normal matrix, its pull is expected to have the size tr(PN) - tr(PNPN) under P.
    """
    moments = np.concatenate([w.records.moment for own in sets.each for w in own.windows.all])
    edges = np.quantile(moments, np.arange(1, _GROUPS) / _GROUPS)
    signs = sign_probes(root.shape[1], probes)
    found = runner.run(_Pulling(weighing, edges, times(root, signs)), "Held-out groups")
    pulls = transposed_times(root, found.pulls.reshape(len(root), -1)) / scale**2
    power = found.power / scale**2
    return max(
        _excess(pulls.reshape(len(pulls), count, -1, 1 + probes).sum(axis=2), power)
        for count in (_GROUPS, _LONG_GROUPS)
    )


def _excess(pulls: Array, power: float) -> float:
    """`pulls` has a row for each mode, and then goes by group and by probe, after the residuals."""
    groups, probes = pulls.shape[1], pulls.shape[2] - 1
    sizes = np.sum(pulls**2, axis=(0, 1))
    expected = (power - sizes[1:].sum()) / probes
    if not expected > 0:
        return 1.0
    ratio = float(sizes[0] / expected)
    doubt = np.sqrt(2 / (max(expected, 1) * min(probes, groups - 1)))
    return float(np.sqrt(ratio)) if ratio > max(_MATTERS, 1 + _SURE * doubt) else 1.0
