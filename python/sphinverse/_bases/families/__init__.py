"""The priors that each kind of basis offers to a Bayesian fit.

A family gives its coefficients a Gaussian prior with one variance for each group: a degree, or a
generation of wavelets. The fit learns those variances, and the family then says what the error of
the coefficients means for the field. `family_of` picks the family; a new basis registers its own.
"""

from . import harmonic, in_time, multipoles, sums  # noqa: F401 (they register their families)
from .family import Band, Family, Spectrum, family_of, is_spectrum

__all__ = ["Band", "Family", "Spectrum", "family_of", "is_spectrum"]
