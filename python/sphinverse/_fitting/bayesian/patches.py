"""Learning in data space: the prior and the noise together, from patches of the data.

Compact patches tell the fine scales and the noise, and one sample across all the data tells the
coarse scales. They are treated as independent. Few data are one patch, and then this is exact.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._bases.families import Family
from ..._bases.random_field import group_covariances
from ..._fields.functionals import Functionals
from ..._fields.ordering import halves
from ..._linalg.components import Kernels, Samples
from ..._linalg.laws import Laws
from ..._support.arrays import Array, Indices, Mask
from ..noise.data_sets import DataSets
from ..noise.learning import NoiseSearch
from ..noise.outliers import Outliers
from ..noise.series import Records
from ..noise.whitening import NoiseModel, TrackNoise, covariance_of
from ..noise.windows import padded_places
from ..robust import size_histogram

# The most values in a patch, and the most patches.
_CAREFUL, _HASTY = (330, 16), (160, 6)
_FIRST_NOISE = 0.1
# Noise below this share of the data is lost in the rounding of their covariance.
LEAST_NOISE = 1e-6
_REJECTED = 9.0
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Patchwork:
    parameters: Array
    noises: tuple[NoiseModel, ...]
    freedom: Array
    """Of each group, as the compact patches have it for all the data."""
    score: float
    """-2 log likelihood of the patches."""


def learn_from_patches(
    family: Family,
    functionals: Functionals,
    records: Records,
    sets: DataSets,
    power: int | None,
    *,
    hasty: bool = False,
    like: Patchwork | None = None,
) -> Patchwork:
    """The values, one for each point, must be in spatial order.

    `hasty` takes fewer and smaller patches. With `like`, the noise keeps the terms of that one.
    """
    laws, chosen = Laws(family.laws), _chosen(len(records), *(_HASTY if hasty else _CAREFUL))
    places, present = padded_places([len(rows) for rows in chosen])
    rows = np.concatenate(chosen)[places]
    own = records[rows]
    own = replace(own, scale=own.scale * present, values=own.values * present)
    numbers = np.vectorize(sets.of_chunk.get)(own.chunk)
    # Groups go to the nearest knot of their law, so that there are few matrices to keep.
    knots, bands = np.unique(laws.design.argmax(axis=1), return_inverse=True)
    design = np.stack([laws.design[bands == band].mean(axis=0) for band in range(len(knots))])
    usual, patches = family.root(np.exp(laws.usual)), [functionals[patch] for patch in rows]
    matrices = np.stack(group_covariances(family.basis, usual, bands[family.groups], patches))
    if not np.isfinite(matrices).all():
        raise ValueError("the basis overflows at the data; check the radii")
    kernels = Kernels(matrices, design, np.arange(design.shape[1]))
    weight = min(len(records) / present.sum(), 1.0)
    samples = Samples(own.values, present, _given(sets, own, numbers), kernels, weight)

    requests = {n: replace(r, least=LEAST_NOISE * sets.rms(n)) for n, r in sets.requests.items()}
    search = NoiseSearch(samples, own, numbers, requests, _first_guess(laws, samples), laws.penalty)
    first = [_first_noise(sets, number) for number in range(len(sets))]
    search.start(first if like is None else [noise.description for noise in like.noises])
    search.run(grow=False)
    search.run(grow=like is None)
    for _ in range(_MOST_ROUNDS if power else 0):
        kept = _without_outliers(search, replace(samples, present=search.samples.present))
        if (kept == search.samples.present).all():
            break
        search.samples = replace(samples, present=kept, values=samples.values * kept)
        search.run()
    stated = laws.stated
    if stated.any():
        search.prefer(np.where(stated, 0.0, search.signal), _REJECTED)

    compact = slice(1 if len(chosen) > 1 else 0, None)
    sizes = np.exp(design @ search.signal) * len(records) / present[compact].sum()
    freedom = np.einsum("sij,skij->k", search.precision()[compact], matrices[compact]) * sizes
    counts = np.bincount(family.groups, minlength=len(bands))
    learned = {number: TrackNoise(noise) for number, noise in search.noises.items()}
    noises = tuple(learned.get(number, noise) for number, noise in enumerate(sets.noises))
    freedom = freedom[bands] * counts / np.bincount(bands, counts)[bands]
    return Patchwork(search.signal, noises, freedom, search.score())


def _chosen(count: int, size: int, patches: int) -> list[Indices]:
    every = np.arange(count)
    if count <= 2 * size:
        return [every]
    compact = halves(count, size)
    spread = np.linspace(0, len(compact), min(patches, len(compact)), endpoint=False).astype(int)
    wide = np.sort(np.random.default_rng(0).choice(every, len(every[compact[-1]]), replace=False))
    return [wide, *(every[compact[index]] for index in spread)]


def _given(sets: DataSets, records: Records, numbers: Indices) -> Array | None:
    """The covariance of the noise that users gave whole."""
    if len(sets.requests) == len(sets):
        return None
    known = np.zeros((*numbers.shape, numbers.shape[1]))
    for patch, matrix in enumerate(known):
        for number in set(numbers[patch]) - sets.requests.keys():
            own = numbers[patch] == number
            matrix[np.ix_(own, own)] = covariance_of(sets.noises[number], records[patch][own])
    return known


def _first_guess(laws: Laws, samples: Samples) -> Array:
    """Each law explains an equal share of the data."""
    assert samples.kernels is not None
    powers = np.einsum("skii,si->k", samples.kernels.matrices, 1.0 * samples.present)
    powers = powers @ samples.kernels.design @ laws.members
    if not powers.any():
        raise ValueError("the data do not depend on any function of the basis")
    squares = max(np.sum(samples.values**2), LEAST_NOISE**2) / len(powers)
    return laws.members @ np.log(squares / np.maximum(powers, powers.max() * 1e-100))


def _first_noise(sets: DataSets, number: int) -> Any:
    noise: Any = sets.noises[number].description
    request = sets.requests.get(number)
    if request is None or request.has_sigma or request.stated.white is not None:
        return noise
    return replace(noise, white=noise.white * _FIRST_NOISE)


def _without_outliers(search: NoiseSearch, samples: Samples) -> Mask:
    precision = search.precision()
    pulls = (precision @ (samples.values * samples.present)[:, :, None])[:, :, 0]
    errors = pulls[samples.present] / np.sqrt(np.einsum("sii->si", precision)[samples.present])
    outliers = Outliers(1).judged(size_histogram(errors), 1.0)
    each = zip(samples.values, precision, samples.present, strict=True)
    return np.stack([outliers.kept_by_precision(*patch) for patch in each])
