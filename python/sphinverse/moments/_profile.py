"""The moments of a thin sample from a profile of its field: Leblond and Pozzi (2019)."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_array, one_of, positive_number, real_array, require_all
from .._support.diagnostics import warn
from .._support.immutable import Immutable
from ._checks import (
    Interval,
    checked_dampings,
    checked_interval,
    checked_regularisation,
    checked_sigma,
    warn_bound_not_reached,
)
from ._piecewise import Piecewise, checked_piecewise
from ._profile_problem import ProfileProblem, ProfileSolution
from ._results import MomentEstimate, TradeOff, fixed, listed, signal_power
from ._sampling import Sampling


class ProfileEstimator(Immutable):
    """The net moment of a thin sample, from a profile of the field measured above it.

    Each moment ⟨m, e⟩ is estimated by the product of the field b₂[m] with a function φ. That
    function minimises ‖b₂*φ - e‖ under ‖φ‖ ≤ M, or equally ‖b₂*φ - e‖² + λ‖φ‖².

    Parameters
    ----------
    sample, profile : (float, float)
        The ends of the sample, and of the parallel line on which the field is measured.
    height : float
        The distance between the two, in the same unit.
    space : {"L2", "W0"}
        In "W0", φ vanishes at the ends of the profile and its norm is that of φ'.
    damping, bound : float or one float per target, optional
        λ or M. With neither, `estimate` chooses them from the data and their noise.
    targets : Piecewise or sequence of Piecewise, optional
        The functions e on the sample, with two components, for local or higher moments. By default
        (1, 0) and (0, 1), for the net moment along the sample and towards the profile.
    around : Piecewise or sequence of Piecewise, optional
        A function f on the profile for each target. The norm is then that of φ - f.

    Examples
    --------
    >>> from sphinverse.moments import profile_field
    >>> estimator = ProfileEstimator(sample=(-1, 1), profile=(-1.5, 1.5), height=0.1, damping=1e-5)
    >>> estimator.norms.round(3)
    array([14.436,  8.224])
    >>> x = np.linspace(-1.5, 1.5, 301)
    >>> b = profile_field(Piecewise.constant([-1, 1], [[-0.05, 0.05]]), x, height=0.1)
    >>> estimator.estimate(x, b).moment.round(4)
    array([-0.0998,  0.1   ])
    """

    sample: Interval
    profile: Interval
    height: float
    space: str
    _problem: ProfileProblem
    _fixed: ProfileSolution | None

    def __init__(
        self,
        *,
        sample: ArrayLike,
        profile: ArrayLike,
        height: float,
        space: str = "L2",
        damping: ArrayLike | None = None,
        bound: ArrayLike | None = None,
        targets: Piecewise | Sequence[Piecewise] | None = None,
        around: Piecewise | Sequence[Piecewise] | None = None,
    ) -> None:
        self._set(sample=checked_interval(sample, "sample"))
        self._set(profile=checked_interval(profile, "profile"))
        self._set(height=positive_number(height, "height"))
        self._set(space=one_of(space, "space", ("L2", "W0")))
        if targets is None:
            targets = [Piecewise.constant(self.sample, [unit]) for unit in np.eye(2)]
        wanted = _checked_functions(targets, "targets", 2, self.sample)
        if any(target.norm() == 0 for target in wanted):
            raise ValueError("a target is zero everywhere, so it has no moment to estimate")
        centres = [] if around is None else self._checked_centres(around, len(wanted))
        dampings, bounds = checked_regularisation(damping, bound, len(wanted))
        if self.sample[0] < self.profile[0] or self.sample[1] > self.profile[1]:
            warn(
                f"the sample {self.sample} reaches beyond the profile {self.profile}. What lies "
                "outside is hardly seen; measure a longer profile"
            )
        problem = ProfileProblem(self.sample, self.profile, self.height, space, wanted, centres)
        self._set(_problem=problem)
        self._set(_fixed=self._solve(dampings, bounds))

    def _checked_centres(
        self, around: Piecewise | Sequence[Piecewise], count: int
    ) -> list[Piecewise]:
        centres = _checked_functions(around, "around", 1, self.profile)
        if len(centres) != count:
            raise ValueError(f"around needs one function per target: {count}, not {len(centres)}")
        for centre in centres if self.space == "W0" else ():
            size = centre.norm() / math.sqrt(np.ptp(centre.edges))
            if np.abs(centre(centre.edges[[0, -1]])).max() > 1e-6 * size:
                raise ValueError("in space 'W0' each function of around must be zero at its ends")
        return centres

    def _solve(self, dampings: Array | None, bounds: Array | None) -> ProfileSolution | None:
        smallest = self._problem.smallest_damping
        if dampings is not None:
            return self._problem.solve(checked_dampings(dampings, smallest, "damping"))
        if bounds is None:
            return None
        pairs = zip(self._problem.problems, bounds, strict=True)
        solution = self._problem.solve(np.array([one.damping_for(m, smallest) for one, m in pairs]))
        warn_bound_not_reached(bounds, solution.norms)
        return solution

    @property
    def damping(self) -> Array:
        """λ of each target."""
        return fixed(self._fixed).dampings.copy()

    @property
    def norms(self) -> Array:
        """The norm M of each φ, or of φ - f, in the estimator's space."""
        return fixed(self._fixed).norms.copy()

    @property
    def approximation_errors(self) -> Array:
        """‖b₂*φ - e‖ of each target: the worst error for a magnetization of unit norm."""
        return fixed(self._fixed).approximation_errors.copy()

    def functions(self, x: ArrayLike) -> Array:
        """The estimator φ: the weight that it gives to the field at each position.

        Parameters
        ----------
        x : array_like
            Positions, in the unit of `profile`.

        Returns
        -------
        ndarray
            The shape of `x`, followed by an axis for the targets. It is zero off the profile.

        Raises
        ------
        AttributeError
            If the damping is left to the data, so that φ is not yet known.
        """
        x = finite_array(x, "x")
        inside = np.clip(x.ravel(), *self.profile)
        values = self._problem.functions(fixed(self._fixed), inside)
        values[inside != x.ravel()] = 0
        return values.reshape(x.shape + values.shape[1:])

    def curve(self, dampings: ArrayLike | None = None) -> TradeOff:
        """How the norm M, which scales the noise, trades against the approximation error.

        Parameters
        ----------
        dampings : array_like, optional
            The values of λ to try; by default 81 over twenty decades.

        Returns
        -------
        TradeOff

        Raises
        ------
        ValueError
            If a damping is out of range.
        """
        problem = self._problem
        given = problem.largest_gain * np.logspace(-20, 0, 81) if dampings is None else dampings
        checked = checked_dampings(given, problem.smallest_damping, "dampings").ravel()
        return TradeOff(checked, *problem.curve(np.outer(checked, np.ones(len(problem.problems)))))

    @cached_property
    def _last_sampling(self) -> list[Sampling | None]:
        return [None]

    def _sampling(self, x: Array) -> Sampling:
        sampling = self._last_sampling[0]
        if sampling is None or not np.array_equal(sampling.x, x):
            sampling = self._last_sampling[0] = Sampling(self._problem, x)
        return sampling

    def estimate(
        self, x: ArrayLike, b: ArrayLike, *, sigma: ArrayLike | None = None
    ) -> MomentEstimate:
        """The moments of one profile.

        Parameters
        ----------
        x : array_like, shape (n,)
            Positions in any order and spacing, which cover the profile. Those off it are ignored.
        b : array_like, shape (n,)
            The field b₂ = 2B/μ₀, as `profile_field` gives it. NaN is a missing value.
        sigma : float or array_like, optional
            The standard deviation of the noise, for all values or for each. By default it is
            estimated from the part of the data that the sample cannot have produced.

        Returns
        -------
        MomentEstimate

        Raises
        ------
        ValueError
            If `x` and `b` differ in shape, or a value is infinite.
        """
        x, b = finite_array(x, "x"), real_array(b, "b")
        if x.ndim != 1 or b.shape != x.shape:
            raise ValueError(f"x and b must both have shape (n,); found {x.shape} and {b.shape}")
        require_all(~np.isinf(b), b, "b", "must be finite, or NaN where missing")
        inside = np.clip(x, *self.profile)
        used = ~np.isnan(b) & (np.abs(x - inside) <= 1e-6 * self.height)
        order = np.flatnonzero(used)[np.argsort(x[used], kind="stable")]
        sampling, b = self._sampling(inside[order]), b[order]
        variances = (
            checked_sigma(sampling.noise_level(b) if sigma is None else sigma, used)[order] ** 2
        )
        noise_powers = sampling.lengths * variances
        grain_power = signal_power(np.sqrt(sampling.lengths) * b, noise_powers) / sampling.trace
        solution = self._fixed or self._chosen(sampling, b, noise_powers, grain_power)
        weights, residuals = sampling.weights(solution)
        problem = self._problem
        missed = np.diag(problem.unseen) - (residuals * problem.targets).sum(axis=0)
        return MomentEstimate(
            moment=b @ weights,
            noise_covariance=weights.T * variances @ weights,
            residual_products=residuals.T @ residuals + problem.unseen,
            shortfalls=missed / problem.target_powers,
            grain_power=grain_power,
            damping=solution.dampings.copy(),
            norms=solution.norms.copy(),
            sigma=math.sqrt(variances.mean()),
            noise_gains=np.sqrt(1 / sampling.lengths @ weights**2),
            noise_norm=math.sqrt(noise_powers.sum()),
        )

    def _chosen(
        self, sampling: Sampling, b: Array, noise_powers: Array, grain_power: float
    ) -> ProfileSolution:
        """The solution of least expected error; a first pass shows how large a uniform part is."""
        problem = self._problem
        density = sampling.lengths @ noise_powers / sampling.lengths.sum()
        first = problem.best_dampings(density, grain_power, np.zeros(len(problem.problems)))
        moment = b @ sampling.weights(problem.solve(first))[0]
        return problem.solve(problem.best_dampings(density, grain_power, moment))

    def __repr__(self) -> str:
        damping = listed(self.damping, 3) if self._fixed else "chosen from each profile"
        return (
            f"ProfileEstimator(sample {self.sample}, profile {self.profile}, height "
            f"{self.height:g}, space {self.space!r}, damping {damping})"
        )


def _checked_functions(
    functions: Piecewise | Sequence[Piecewise], name: str, components: int, within: Interval
) -> list[Piecewise]:
    given = functions if isinstance(functions, Sequence) else [functions]
    checked = [checked_piecewise(function, f"each of {name}", components) for function in given]
    if not checked:
        raise ValueError(f"{name} is empty; leave it out for the default")
    slack = 1e-9 * (within[1] - within[0])
    for function in checked:
        if function.edges[0] < within[0] - slack or function.edges[-1] > within[1] + slack:
            raise ValueError(f"each of {name} must lie within {within}; found {function}")
    return checked
