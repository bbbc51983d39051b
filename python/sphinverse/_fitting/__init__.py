"""The one fit, for every basis. Read it in this order.

fit.py              checks the arguments, opens the data and hands them to a method
data/               goes through the data and adds things up
noise/              describes, whitens and learns the noise
bayesian/           the default method, which learns the prior and the noise by the evidence
regularised/        the method of truncation and damping:
  __init__.py         `solve` picks a problem, iterates it and makes the result
  model_space.py      the problem in normal equations (`fit.solver` is "dense")
  data_space.py       the problem when functions outnumber data ("data space")
  survey.py           the same without a matrix ("iterative")
  selection.py        chooses the count and the damping
  iteration.py        solves, looks at the residuals, reweights, and repeats
robust.py           that method's weights for outliers
surveys/            what both methods need to iterate for wavelets and point masses
intensity.py        repeats either method for intensities, which are not linear
judging.py          makes the `checks` of a finished fit, which `report.py` prints
planning.py         picks a basis for the data, by trial fits
result.py           `Fit`: the model, its predictions and its error bars, from `posterior.py`
"""

from . import planning  # noqa: F401 (it advises the bases)
from .checks import Check
from .fit import fit
from .noise import Noise
from .result import Curve, Fit

__all__ = ["Check", "Curve", "Fit", "Noise", "fit"]
