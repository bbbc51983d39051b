"""The likeliest noise for some samples, with only the terms that they clearly show."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._linalg.components import Part, Samples
from ..._linalg.newton import Local, newton
from ..._support.arrays import Array, Indices, Mask
from .description import MEMORIES, SIZES, TERMS, Noise, active_terms, expanded, lengths
from .series import Records

# A term must gain this much in -2 log likelihood, and two more for each of its parameters.
_SIGNIFICANT = 10.0
# Newton's first steps find most of a term's gain. One with under this share of its due is dropped.
_TRIAL_STEPS, _PROMISING = 3, 0.3
_TOLERANCE, _MOST_STEPS = 1.0, 40
_FIRST_VALUES = 1800
# A term is clearly needed if leaving it out, with nothing else changed, loses this much.
_HOPELESS = 100.0
# The expected scatter of log sizes between components, and of log factors between latitudes.
_SCATTER = 1.5
# Bounds of a size, as shares of the noise in all; and of a memory, in steps and in spans.
_SMALLEST, _LARGEST = 2e-3, 1e3
_SHORTEST, _LONGEST = 0.3, 30.0
_POLAR_FACTORS = 0.3, 100.0
# Errors under this share of a stated sigma are not what it describes, so their kind is not learned.
_WITHIN_SIGMA = 0.7
# In the order in which they are tried.
_OPTIONS = ("white", "correlated", "drift", "uniform", "offset", "polar", "components")


@dataclass(frozen=True)
class Request:
    """What is known of the noise of one data set."""

    stated: Noise
    components: int
    has_sigma: bool
    least: float = 0.0
    """The white noise, over sigma, below which rounding would show."""


class _SetNoise:
    """The parameters of one data set, as logarithms from `first` on."""

    def __init__(self, request: Request, records: Records, own: Mask, first: int) -> None:
        self.request, self._records, self._own = request, records, own
        self.stated = expanded(request.stated, request.components)
        self.places: dict[str, Indices] = {}
        for name, length in lengths(request.components).items():
            self.places[name], first = np.arange(first, first + length), first + length
        self.stop = first
        self._parts: dict[str, list[Part]] = {}
        self._lags = np.abs(records.along[:, :, None] - records.along[:, None])
        linked = self._linked(records.track) & (records.place[:, :, None] < records.place[:, None])
        self.has_tracks = bool(
            (linked & (records.component[:, :, None] == records.component[:, None])).any()
        )
        nearest = np.where(linked & (self._lags > 0), self._lags, np.inf).min(axis=2)
        self.step = float(np.median(nearest[nearest < np.inf])) if nearest.min() < np.inf else 1.0
        self.span = float(self._lags[linked].max(initial=self.step))
        self.sigma = float(1 / np.median(records.scale[own]))

    def _linked(self, labels: Indices) -> Mask:
        own, chunk = self._own, self._records.chunk
        same = (labels[:, :, None] == labels[:, None]) & (chunk[:, :, None] == chunk[:, None])
        return same & own[:, :, None] & own[:, None]

    def may_learn(self, option: str) -> bool:
        records, latitudes = self._records, np.abs(self._records.latitude[self._own])
        if option in ("white", "components"):
            several = len(np.unique(records.component[self._own])) > 1
            return "white" not in self.stated and (several or option == "white")
        if option == "polar":
            return "polar" not in self.stated and latitudes.max() > max(50, latitudes.min() + 15)
        if option == "uniform" and not np.ptp(latitudes) * records.axes[self._own].any() > 1:
            return False
        return self.has_tracks and option not in self.stated

    def is_within_sigma(self, logs: Array) -> bool:
        return self.request.has_sigma and logs[self.places["white"]].max() < np.log(_WITHIN_SIGMA)

    def may_drop(self, option: str, active: set[str]) -> bool:
        if option == "white":
            return self.request.has_sigma and active == {"white"}
        return option not in self.stated

    def parts(self, name: str) -> list[Part]:
        if name not in self._parts:
            self._parts[name] = list(self._built(name))
        return self._parts[name]

    def _built(self, name: str) -> Iterator[Part]:
        records, used = self._records, self.places[name]
        design = 1.0 * (records.component[:, :, None] == np.arange(len(used)))
        if name == "white" or any(term.is_polar for term in TERMS if term.size == name):
            design, used = np.dstack([design, records.polar]), np.append(used, self.places["polar"])
        if name == "white":
            yield Part(self._own.astype(np.float64), design, used)
            return
        term = next(term for term in TERMS if term.size == name)
        linked = self._linked(records.passes if term.by_pass else records.track)
        lags, memory = (self._lags, int(self.places[term.memory][0])) if term.memory else (None, 0)
        if name == "uniform":
            for index, axes in enumerate((records.axes[:, :, :2], records.axes[:, :, 2:])):
                pattern = axes @ axes.swapaxes(1, 2) * linked
                yield Part(pattern, np.ones((*self._own.shape, 1)), used[[index]], lags, memory)
            return
        linked &= term.is_shared | (records.member[:, :, None] == records.member[:, None])
        linked &= records.component[:, :, None] == records.component[:, None]
        pattern = records.scale[:, :, None] * records.scale[:, None] * linked
        yield Part(pattern, design, used, lags, memory, term.is_smooth)

    def total(self, logs: Array, active: set[str]) -> float:
        """The typical standard deviation of all the terms together, in the data's units."""
        squares = {name: np.exp(2 * logs[self.places[name]]).mean() for name in SIZES}
        growth = np.exp(2 * self._records.polar[self._own] @ logs[self.places["polar"]]).mean()
        for name in ("white", *(term.size for term in TERMS if term.is_polar)):
            squares[name] *= growth
        others = sum(squares[name] for name in SIZES[1:] if name in active)
        return float(np.sqrt(squares["white"] * self.sigma**2 + others))

    def introduce(self, option: str, logs: Array, active: set[str]) -> None:
        """Give a new term a share of the noise, and a memory that suits its role."""
        if option not in SIZES[1:]:
            return
        logs[self.places[option]] = np.log(self.total(logs, active) / 2)
        if option == "correlated" and "white" not in self.stated:
            logs[self.places["white"]] -= 0.3
        memories = {"correlated": 4 * self.step, "drift": 4 * self.step, "uniform": self.span}
        memory = next(term.memory for term in TERMS if term.size == option)
        if memory and memory not in self.stated:
            logs[self.places[memory]] = np.log(max(memories[option], 4 * self.step))

    def directions(self, active: set[str]) -> Iterator[Indices]:
        """The groups of parameters that are free, each to move as one."""
        names = [name for name in _OPTIONS[1:-1] if name in active]
        names += [term.memory for term in TERMS if term.size in active and term.memory]
        names += ["white"] * ("components" in active)
        for name in names:
            if name not in self.stated:
                yield from self.places[name][:, None]
        if "white" in active and "components" not in active:
            yield self.places["white"]

    def bounds(self, logs: Array, active: set[str], low: Array, high: Array) -> None:
        total = self.total(logs, active)
        for name, places in self.places.items():
            size = total / self.sigma if name == "white" else total
            limits = size * _SMALLEST, size * _LARGEST
            if name == "white":
                limits = max(limits[0], self.request.least), max(limits[1], self.request.least)
            if name in MEMORIES:
                limits = _SHORTEST * self.step, _LONGEST * self.span
            low[places], high[places] = np.log(_POLAR_FACTORS if name == "polar" else limits)

    def ties(self, count: int) -> Iterator[Array]:
        """Differences between parameters that are expected to be small."""
        for name in (*SIZES, "polar"):
            rows = np.eye(count)[self.places[name]]
            if name not in self.stated:
                yield np.diff(rows, axis=0, prepend=0) if name == "polar" else rows - rows.mean(0)

    def described(self, logs: Array, active: set[str]) -> Noise:
        found = {name: np.exp(logs[places]) for name, places in self.places.items()} | self.stated
        for term in TERMS:
            if term.size not in active:
                found[term.size] = np.zeros(1)
        return Noise(**{name: v[0] if np.all(v == v[0]) else v for name, v in found.items()})


class NoiseSearch:
    """Terms are tried one by one, and kept if they gain enough.

    The parameters of a signal may come first, with their own `penalty`; they move with the rest.
    `sets` holds the number of each record's data set. Those with no request add no noise here.
    """

    def __init__(
        self,
        samples: Samples,
        records: Records,
        sets: Indices,
        requests: dict[int, Request],
        signal: Array | None = None,
        penalty: Callable[[Array], Local] | None = None,
    ) -> None:
        self.samples, self._penalty, self._is_incomplete = samples, penalty, False
        self._signal = np.empty(0) if signal is None else signal
        self._sets: dict[int, _SetNoise] = {}
        count = len(self._signal)
        for number, request in requests.items():
            if (own := (sets == number) & records.present).any():
                self._sets[number] = _SetNoise(request, records, own, count)
                count = self._sets[number].stop
        self._logs = np.pad(self._signal, (0, count - len(self._signal)))
        self._active: dict[int, set[str]] = {number: set() for number in self._sets}
        ties = [rows for own in self._sets.values() for rows in own.ties(count)]
        self._ties = sum((rows.T @ rows for rows in ties), np.zeros((count, count))) / _SCATTER**2

    @property
    def signal(self) -> Array:
        return self._logs[: len(self._signal)]

    @property
    def noises(self) -> dict[int, Noise]:
        return {n: own.described(self._logs, self._active[n]) for n, own in self._sets.items()}

    def start(self, noises: Sequence[Any]) -> None:
        """From a complete noise for each data set."""
        for number, own in self._sets.items():
            values = expanded(noises[number], own.request.components)
            active = {term.size for term in active_terms(noises[number])}
            for name, places in own.places.items():
                self._logs[places] = np.log(np.clip(values[name], 1e-150, 1e150))
            for term in active_terms(noises[number]):
                if term.memory and term.memory not in own.stated and values[term.memory] == np.inf:
                    self._logs[own.places[term.memory]] = np.log(4 * own.step)
                    self._is_incomplete = True
            if "white" not in own.stated:
                active |= {"white"} if (values["white"] != 1).any() else set()
                active |= set() if own.request.has_sigma else {"white"}
                active |= {"components"} if np.ptp(values["white"]) else set()
            self._active[number] = active | ({"polar"} if (values["polar"] != 1).any() else set())

    def _parts(self, active: dict[int, set[str]]) -> list[Part]:
        return [
            part
            for number, own in self._sets.items()
            for name in SIZES
            if name == "white" or name in active[number]
            for part in own.parts(name)
        ]

    def precision(self) -> Array:
        """Of each sample, as the search stands."""
        return self.samples.precision(self._parts(self._active), self._logs)

    def _fitted(self, logs: Array, active: dict[int, set[str]], steps: int) -> tuple[Array, float]:
        parts, count = self._parts(active), len(self._signal)

        def score(trial: Array) -> Local:
            value, gradient, hessian = self.samples.score(parts, trial)
            if self._penalty:
                more = self._penalty(trial[:count])
                value += more[0]
                gradient[:count] += more[1]
                hessian[:count, :count] += more[2]
            pull = self._ties @ trial
            return value + float(pull @ trial), gradient + 2 * pull, hessian + 2 * self._ties

        groups = [*np.arange(count)[:, None]]
        low, high = np.full(len(logs), -np.inf), np.full(len(logs), np.inf)
        for number, own in self._sets.items():
            groups += own.directions(active[number])
            own.bounds(logs, active[number], low, high)
        if not groups:
            return logs, score(logs)[0]
        directions = np.stack([np.bincount(g, minlength=len(logs)) for g in groups], axis=1)
        moves = directions.astype(np.float64)
        return newton(
            score,
            logs,
            directions=moves,
            bounds=(low, high),
            tolerance=_TOLERANCE,
            most_steps=steps,
        )

    def score(self) -> float:
        return self._fitted(self._logs, self._active, 0)[1]

    def prefer(self, signal: Array, margin: float) -> None:
        """Take these parameters of the signal, unless they are worse by `margin`."""
        logs = np.append(signal, self._logs[len(signal) :])
        scores = (self.samples.score(self._parts(self._active), x)[0] for x in (logs, self._logs))
        if next(scores) < next(scores) + margin:
            self._logs = logs

    def rescale(self) -> None:
        """Find the best common factor on all the noise."""
        places = np.concatenate([own.places[name] for own in self._sets.values() for name in SIZES])
        together = np.bincount(places, minlength=len(self._logs))[:, None].astype(np.float64)
        score = partial(self.samples.score, self._parts(self._active))
        self._logs = newton(score, self._logs, directions=together, tolerance=1.0)[0]

    def run(self, *, grow: bool = True) -> float:
        """Improve the noise, with new terms if `grow`; return the gain in -2 log likelihood,
        which counts as infinite if the terms have changed.

        While the noise is white, a part of the samples goes first, since it finds the plain terms.
        """
        first, every = self.score(), self.samples
        before = {number: set(active) for number, active in self._active.items()}
        is_white = not any(active & set(SIZES[1:]) for active in self._active.values())
        has_tracks = any(own.has_tracks for own in self._sets.values())
        if grow and is_white and has_tracks and every.values.size > 2 * _FIRST_VALUES:
            self.samples = replace(every, used=_FIRST_VALUES // every.values.shape[1])
            self._grown(_OPTIONS)
            self.samples = every
        best = self._grown(_OPTIONS if grow else ())
        for number, own in self._sets.items():
            for option in reversed(_OPTIONS):
                if grow and option in before[number] and own.may_drop(option, self._active[number]):
                    best = self._dropped(option, number, best)
            self._keep_sigma(own, self._active[number])
        changed = self._active != before or self._is_incomplete
        # What the floor of a sigma took back is no gain.
        return np.inf if changed else first - max(best, self.score())

    def _grown(self, options: Sequence[str]) -> float:
        self._logs, best = self._fitted(self._logs, self._active, _MOST_STEPS)
        for option in options:
            for number, own in self._sets.items():
                is_quiet = self._active[number] == {"white"} and own.is_within_sigma(self._logs)
                if option not in self._active[number] and not is_quiet and own.may_learn(option):
                    best = self._tried(option, number, best)
        return best

    def _tried(self, option: str, number: int, best: float) -> float:
        own, logs = self._sets[number], self._logs.copy()
        added = {option} | ({"white"} if "white" not in own.stated else set())
        active = self._active | {number: self._active[number] | added}
        own.introduce(option, logs, self._active[number])
        gained = len([*own.directions(active[number])]) - len(
            [*own.directions(self._active[number])]
        )
        due = _SIGNIFICANT + 2 * gained
        logs, score = self._fitted(logs, active, _TRIAL_STEPS + 2 * (option in SIZES[1:]))
        if best - score > _PROMISING * due:
            logs, score = self._fitted(logs, active, _MOST_STEPS // 4)
        if best - score <= due:
            return best
        self._logs, self._active = logs, active
        return score

    def _dropped(self, option: str, number: int, best: float) -> float:
        """An early search can mistake a poor fit's residuals for a term."""
        own, logs = self._sets[number], self._logs.copy()
        active = self._active | {number: self._active[number] - {option}}
        if option not in SIZES[1:]:
            places = own.places["polar" if option == "polar" else "white"]
            logs[places] = logs[places].mean() if option == "components" else 0
        if self._fitted(logs, active, 0)[1] > best + _HOPELESS:
            return best
        logs, score = self._fitted(logs, active, _TRIAL_STEPS)
        if score > best + _SIGNIFICANT / 2:
            return best
        self._logs, self._active = logs, active
        return score

    def _keep_sigma(self, own: _SetNoise, active: set[str]) -> None:
        """A stated sigma is a floor: the data may show more noise than it, but never less."""
        if own.request.has_sigma and not own.stated.keys() & set(SIZES):
            lacking = own.sigma / own.total(self._logs, active)
            for name in SIZES if lacking > 1 else ():
                self._logs[own.places[name]] += np.log(lacking)
            if lacking >= 1 and active == {"white"}:
                self._logs[own.places["white"]] = 0
                active.clear()
