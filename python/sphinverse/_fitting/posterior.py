"""What a Bayesian fit still does not know of the field."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._bases.basis import Basis
from .._bases.families import Band, Family, family_of
from .._bases.families.family import Learned
from .._fields.functionals import Functionals
from .._fields.model import Model
from .._support.arrays import Array
from .._support.immutable import Immutable
from .roots import Root, mean_squares, times
from .surveys.errors import SurveyRoot


class Posterior(Immutable):
    """The prior's variances by group, and R with R Rᵀ the covariance of the coefficients' error."""

    basis: Basis
    variances: Array
    _root_source: Root | Callable[[], Root]

    def __init__(self, basis: Basis, variances: Array, root: Root | Callable[[], Root]) -> None:
        self._set(basis=basis, variances=variances, _root_source=root)

    @property
    def root(self) -> Root:
        if callable(root := self._root_source):
            self._set(_root_source=(root := root()))
        return root

    @cached_property
    def family(self) -> Family:
        return family_of(self.basis, None)

    @cached_property
    def _prior(self) -> Learned:
        return Learned(self.variances, self.family.root(self.variances))

    def mean_squares(self, functionals: Functionals, mean: Array, part: str, band: Band) -> Array:
        """Of the error of each functional of the model with the coefficients `mean`."""
        if isinstance(self.root, SurveyRoot) and band is None:
            more = partial(self.family.unmodelled, prior=self._prior)
            return self.root.variances(functionals, part, None if part == "external" else more)
        rows, left = self.family.errors(functionals, mean, self._prior, part, band)
        return mean_squares(rows, self.root) + left

    def draw(self, mean: Array, kind: str | None, rng: np.random.Generator) -> Model:
        coefficients = mean + times(self.root, rng.standard_normal((self.root.shape[1],)))
        return self.family.model(coefficients, self._prior, kind, rng)
