"""The one fit, for every basis. Read it in this order.

fit.py              checks the arguments, opens the data and hands them to a method
data/               goes through the data and adds things up
regularised/        the method of truncation and damping:
  __init__.py         `solve` picks a problem, iterates it and makes the result
  model_space.py      the problem in normal equations (`fit.solver` is "dense")
  data_space.py       the problem when functions outnumber data ("data space")
  selection.py        chooses the count and the damping
  iteration.py        solves, looks at the residuals, reweights, and repeats
robust.py           the weights of outliers
result.py           `Fit`: the model, its predictions and its error bars
"""

from .fit import fit
from .result import Curve, Fit

__all__ = ["Curve", "Fit", "fit"]
