"""The odds between two numbers of sources, and the choice among all."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from .._support.arrays import Array
from ._background import Background, DipolePatterns, samples_by_spectrum
from ._cancelling import cancels
from ._layout import SensorArray
from ._refinement import ROUNDING, Trial, at_limit
from ._uncertainty import independent_samples, support

# The chance that even noise alone adds a source.
_FALSE_ALARM = 0.002
# Independent tries at imitating a source that such noise gets for each value, from simulated noise
# at 50 and 400 points.
_TRIES_PER_VALUE = {"monopole": 0.05, "dipole": 0.5}
# A residual that noise would leave less often than this is not that noise.
_UNUSUAL = 0.01
# The odds on each further dipole before the data are seen: it takes "strong" evidence, in the
# words of Kass and Raftery (1995).
_PRIOR_ODDS = 1 / 20
# In simulated heads that are no spheres (tests/python/sources/real_head.py), a false dipole seldom
# gains more than this share of the signal's power, or this many times what it leaves.
_SHAPE_SHARE, _SHAPE_GAIN = 0.02, 10.0
# Values may have been stored in single precision, so a source must exceed this share of them.
FAINTEST = 1e-7
# Most imitations of simulated uneven noise have a support below 2, and most true sources over 20.
_LEAST_SUPPORT = 10.0
# A source that leaves less than this share of the cost needs no further evidence.
_DECISIVE = 0.2
# Each of up to ten like sources takes this share of the cost.
_LARGE_STEP = 0.1
_LOG_STEP = 0.25
_RATIOS = np.exp(np.arange(-5, 90, _LOG_STEP))


def freedom(layout: SensorArray, samples: float, count: int) -> float:
    """The number of values less that of the unknowns."""
    return layout.size * samples - count * (3 + layout.width * samples)


class Counter:
    """Judges `best`, the search's own growing list of the best trial for each count."""

    def __init__(self, best: list[Trial], values: Array) -> None:
        self._values, samples = values, values.shape[1]
        self._best, self._samples, self._layout = best, samples, best[0].layout
        self._backgrounds: dict[Trial, Background] = {}
        self._independent = cache(lambda trial: independent_samples(trial, samples))

    def last_promising(self) -> int:
        """The count from which the search goes on."""
        return self._last(self._promising)

    def chosen(self) -> tuple[int, Array]:
        """The count, and the probability of each count that was tried."""
        count = self._last(self._credible)
        odds = [-self._log_odds(fewer, count, stepwise=False) for fewer in range(count)] + [0.0]
        odds += [self._log_odds(count, more) for more in range(count + 1, len(self._best))]
        # A count that was refused as an artefact still shows that something is unexplained.
        weights = np.exp(np.where(np.array(odds) > 0, np.log(0.5), odds))
        return count, weights / weights.sum()

    def within_noise(self, count: int) -> bool:
        from scipy.special import chdtrc

        if not self._layout.knows_noise:
            return False
        samples = self._independent(self._best[count])
        cost = self._best[count].cost * samples / self._samples
        return bool(chdtrc(freedom(self._layout, samples, count), cost) > _UNUSUAL)

    def _last(self, improves: Callable[[int, int], bool]) -> int:
        chosen = 0
        for count in range(1, len(self._best)):
            if improves(chosen, count):
                chosen = count
        return chosen

    def _promising(self, fewer: int, more: int) -> bool:
        """Sources that are yet to be found look like a background, and may hide the first ones."""
        if self._log_odds(fewer, more) > 0:
            return True
        before, after = self._cost(fewer), self._cost(more)
        share = FAINTEST if self._layout.noise_samples is None else _LARGE_STEP * (more - fewer)
        if not self._layout.in_head or not after < (1 - share) * before:
            return False
        return self._in_even_noise(fewer, more) > 0

    def _credible(self, fewer: int, more: int) -> bool:
        """The more probable, and free of the signs of an artefact."""
        trial = self._best[more]
        if self._log_odds(fewer, more) <= 0 or trial.held:
            return False
        if trial.cost < _DECISIVE * self._best[more - 1].cost:
            return True
        # Sources that cancel or leave the ball mostly make up for errors of the forward model.
        if more > 1 and (cancels(trial) or not trial.converged or len(at_limit(trial))):
            return False
        if self._layout.knows_noise:
            return True
        # Noise of unknown size may be uneven, and a shallow source can imitate its few largest.
        rivals = [self._best[fewer], *map(trial.without, range(more))]
        return bool(support(trial, rivals).min() > _LEAST_SUPPORT)

    def _cost(self, count: int) -> float:
        return max(self._best[count].cost, ROUNDING**2 * self._best[0].cost)

    def _log_odds(self, fewer: int, more: int, *, stepwise: bool = True) -> float:
        """`stepwise` also tries the counts between, lest a strong dipole carry a weak one in."""
        if not self._cost(more) < self._cost(fewer) - FAINTEST**2 * self._cost(0):
            return -np.inf
        if not self._layout.in_head:
            return self._in_even_noise(fewer, more)
        even = self._leaves_even_noise(more)
        if more > 2 * max(fewer, 1):
            # Faint dipoles that outnumber the others can absorb the whole error of the shape.
            gain, signal = self._cost(fewer) - self._cost(more), self._cost(0) - self._cost(fewer)
            even = even and gain > _SHAPE_SHARE * signal
        if even and self._layout.noise_samples is None:
            return self._in_even_noise(fewer, more)
        rivals = range(fewer, more) if stepwise else [fewer]
        return min(self._evidence(count, more, exact=even) for count in rivals)

    def _in_even_noise(self, fewer: int, more: int) -> float:
        """From the chance that noise gains as much; the odds are even at the false-alarm rate."""
        from scipy.special import chdtrc, fdtrc

        before, after = self._cost(fewer), self._cost(more)
        samples = self._independent(self._best[more])
        left = freedom(self._layout, samples, more)
        spent = freedom(self._layout, samples, fewer) - left
        if self.within_noise(more):
            chance = chdtrc(spent, (before - after) * samples / self._samples)
        else:
            chance = fdtrc(spent, left, (before - after) / spent / (after / left))
        tries = max(1, self._layout.size * _TRIES_PER_VALUE[self._layout.kind])
        return float((more - fewer) * np.log(_FALSE_ALARM / tries) - np.log(max(chance, 1e-300)))

    @cached_property
    def _patterns(self) -> DipolePatterns:
        return DipolePatterns(self._layout)

    def _background(self, count: int) -> Background:
        trial = self._best[count]
        if trial not in self._backgrounds:
            self._backgrounds[trial] = self._patterns.background(trial, self._samples)
        return self._backgrounds[trial]

    def _overall_level(self, count: int) -> float:
        return self._cost(count) / freedom(self._layout, self._samples, count)

    def _leaves_even_noise(self, count: int) -> bool:
        """Whether the residual is no larger than stated, and no larger in dipoles' patterns."""
        from scipy.special import chdtrc

        if self._layout.knows_noise and not self.within_noise(count):
            return False
        background = self._background(count)
        values = background.patterns * self._independent(self._best[count])
        return bool(
            chdtrc(values, values * background.level / self._overall_level(count)) > _UNUSUAL
        )

    def _least_level(self, count: int) -> float:
        """The level below which the noise in a dipole's pattern cannot be.

        Whitening m channels by a covariance from N independent samples raises the variance of
        fresh noise by 1 / (1 − m/N), and along a whitened lead field by the square of that (Reed,
        Mallett and Brennan 1974). The overall level already holds one of the two factors.
        """
        layout, overall = self._layout, self._overall_level(count)
        if not layout.knows_noise:
            return overall
        overall = max(overall, 1.0)
        if not layout.noise_samples:
            return overall
        independent = layout.noise_samples * self._independent(self._best[count]) / self._samples
        return overall / max(1 - layout.size / independent, 1 / overall)

    def _own_samples(self, fewer: int, more: int) -> float:
        """If the last dipole is noise, its time course shows how slow that noise is."""
        before = more - 1 if np.isfinite(self._cost(more - 1)) else fewer
        bases = [self._best[count].basis for count in (before, more)]
        old, new = (basis @ (basis.T @ self._values) for basis in bases)
        return samples_by_spectrum(new - old)

    def _evidence(self, fewer: int, more: int, *, exact: bool) -> float:
        """Log odds against a background whose level is only estimated, in a head of any shape."""
        if not np.isfinite(self._cost(fewer)):
            return np.inf
        background = self._background(more)
        least = self._least_level(more)
        level, patterns = max(background.level, least), background.patterns
        # An estimated covariance holds the ongoing activity too, so it tells the level as well as
        # the residual does, and without the sources that are still to be found.
        estimates = 1 if self._layout.noise_samples is None else 2
        level = least + (level - least) / estimates
        samples = min(background.samples, self._own_samples(fewer, more))
        signal = self._cost(0) - self._cost(fewer)
        shape = 0 if exact else min(_SHAPE_SHARE * signal, _SHAPE_GAIN * self._cost(more))
        costs = np.minimum.accumulate([self._cost(count) for count in range(fewer, more + 1)])
        gains = np.maximum(-np.diff(costs) - shape, 0) / level * samples / self._samples
        strengths = self._layout.width * samples
        return sum(
            _log_bayes_factor(gain, strengths, estimates * patterns * samples, patterns)
            + np.log(_PRIOR_ODDS)
            for gain in gains
        )


def _log_bayes_factor(gain: float, strengths: float, known: float, patterns: float) -> float:
    """For one dipole that takes `gain` noise variances with so many independent `strengths`.

    The noise's level is `known` from so many values, and is integrated out. So are the strengths,
    whose variance is g times that level. The prior on g is that of Zellner and Siow (1980): a
    dipole is expected to hold about as much as the noise of all the `patterns`.
    """
    from scipy.special import logsumexp

    g = _RATIOS
    prior = np.log(patterns / (2 * np.pi * g)) / 2 - patterns / (2 * g) + np.log(_LOG_STEP)
    fitted = np.log1p(gain / known) - np.log1p(gain / known / (1 + g))
    likelihood = (strengths + known) / 2 * fitted - strengths / 2 * np.log1p(g)
    # Each coordinate is found to about one part in the ratio of signal to noise.
    position = 3 / 2 * np.log1p(gain / (1 + gain / known))
    return float(logsumexp(prior + likelihood) - position)
