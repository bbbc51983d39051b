"""Reading and writing files of spherical-harmonic coefficients."""

from ..text import FileFormatError
from .contents import ModelInfo
from .reading import model_info, read_model
from .series import read_series
from .writing import write_model

__all__ = ["FileFormatError", "ModelInfo", "model_info", "read_model", "read_series", "write_model"]
