"""The inverse of the covariance of some data, and what it says of each when that is held out."""

import numpy as np
from scipy.linalg import blas, lapack

from ..._linalg.dense import mirror_lower, product, semidefinite_cholesky
from ..._support.arrays import Array, Indices
from ..noise.outliers import Outliers, Weights


class Precision:
    """Q, from the inverse of the Cholesky factor. Outliers change it by a term of low rank."""

    def __init__(self, lower: Array) -> None:
        factor = semidefinite_cholesky(mirror_lower(lower))
        self._inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._diagonal = np.einsum("ij,ij->j", self._inverse, self._inverse)
        self._known, self._columns = np.empty(0, np.intp), np.empty((len(factor), 0))
        self._change = self._columns

    def _plain(self, columns: Array) -> Array:
        half = blas.dtrmm(1.0, self._inverse, columns, lower=True)
        return blas.dtrmm(1.0, self._inverse, half, lower=True, trans_a=True, overwrite_b=True)

    def add(self, extra: Array) -> None:
        """From now on, each value has this much more variance than at first."""
        new = np.setdiff1d(np.flatnonzero(extra), self._known)
        if len(new):
            more = blas.dtrmm(1.0, self._inverse, self._inverse[:, new], lower=True, trans_a=True)
            self._known, self._columns = (
                np.append(self._known, new),
                np.hstack([self._columns, more]),
            )
        used = extra[self._known] > 0
        rows, self._change = self._known[used], self._columns[:, used]
        if len(rows):
            inner = np.asfortranarray(self._change[rows] + np.diag(1 / extra[rows]))
            root = semidefinite_cholesky(mirror_lower(inner))
            self._change = blas.dtrsm(1.0, root, self._change, side=1, lower=True, trans_a=True)

    def times(self, columns: Array) -> Array:
        return self._plain(columns) - product(self._change, product(self._change.T, columns))

    def diagonal(self) -> Array:
        return self._diagonal - np.einsum("ij,ij->i", self._change, self._change)

    def among(self, rows: Indices) -> Array:
        columns, change = self._inverse[:, rows], self._change[rows]
        return product(columns.T, columns) - product(change, change.T)

    def weigh(self, outliers: Outliers, values: Array) -> Weights:
        """Values next to each other must be neighbours."""

        def held_out(extra: Array, moved: Array) -> tuple[Array, Array]:
            self.add(extra)
            return self.times(moved[:, None])[:, 0], self.diagonal()

        return outliers.weigh(values, np.ones(len(values), dtype=bool), held_out, True)
