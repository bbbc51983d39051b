"""The variance of measurements of a random field that has no preferred place or direction."""

import numpy as np

from .._support.arrays import Array, blocks
from .functionals import Functionals

_ENTRIES_PER_BLOCK = 2_000_000


def isotropic_variance(
    functionals: Functionals,
    degrees: Array,
    variances: Array,
    radius: Array | float,
    *,
    external: bool = False,
) -> Array:
    """The variance of each functional, given that of a coefficient of each degree at `radius`.

    At any point the jet falls into independent parts of the orders 0, 1 and 2 about the vertical.
    """
    r = functionals.points.radius
    padding = ((0, 0), (0, 0), (0, 10 - functionals.weights.shape[2]))
    per_metre = r[:, None, None] ** -np.array([0.0, 1, 1, 1, 2, 2, 2, 2, 2, 2])
    v, u, t, p, uu, ut, up, tt, tp, pp = (np.pad(functionals.weights, padding) * per_metre).T
    n, wave, one = (degrees if external else -degrees - 1), degrees * (degrees + 1), degrees**0
    parts = [
        (np.stack([v, u, uu - (tt + pp) / 2]), np.stack([one, n, n * (n - 1)]), one),
        (np.stack([t, ut]), np.stack([one, n - 1]), wave / 2),
        (np.stack([p, up]), np.stack([one, n - 1]), wave / 2),
        (np.hypot(tt - pp, tp)[None], one[None], wave * (wave - 2) / 8),
    ]
    heights, total = np.log(r / radius), np.zeros(v.shape)
    power = variances * (2 * degrees + 1) / (4 * np.pi)
    for block in blocks(len(r), _ENTRIES_PER_BLOCK // max(len(degrees), 1)):
        with np.errstate(over="ignore"):
            there = power * np.exp(2 * np.outer(heights[block], n))
        for weights, factors, share in parts:
            if (some := weights[:, :, block]).any():
                products = np.einsum("il,abl->iab", there, factors * factors[:, None] * share)
                total[:, block] += np.einsum("aci,iab,bci->ci", some, products, some)
    return np.maximum(total.ravel(), 0)
