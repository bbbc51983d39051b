"""Quantities, their observations, and the models that predict them."""

from .elements import MagneticElements, magnetic_elements
from .ellipsoid import Ellipsoid
from .harmonic_model import HarmonicModel
from .model import Model
from .model_sum import ModelSum
from .observations import Observations
from .series import ModelSeries
from .time_functions import Splines, Trend

__all__ = [
    "Ellipsoid",
    "HarmonicModel",
    "MagneticElements",
    "Model",
    "ModelSeries",
    "ModelSum",
    "Observations",
    "Splines",
    "Trend",
    "magnetic_elements",
]
