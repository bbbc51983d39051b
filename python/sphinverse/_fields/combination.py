"""Weighted sums of models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.arrays import Array
from .harmonic_model import HarmonicModel, flat_coefficients, with_flat
from .model_sum import ModelSum


def combined(models: Sequence[Any], weights: Array, epoch: float | None, name: str) -> Any:
    """Σ weight · model. Harmonics stay harmonics, and sums of like parts keep their parts."""
    used = np.flatnonzero(weights).tolist() or [0]
    models, weights = [models[i] for i in used], weights[used]
    first = models[0]
    if all(isinstance(m, HarmonicModel) and m.external == first.external for m in models):
        total = np.zeros((max(model.degree for model in models) + 1) ** 2)
        for model, weight in zip(models, weights, strict=True):
            referred = model if model.radius == first.radius else model.with_radius(first.radius)
            vector = flat_coefficients(referred)
            total[: len(vector)] += weight * vector
        name = name or (first.name if len(models) == 1 else "")
        return with_flat(first, total, first.radius, epoch=epoch, name=name)
    if all(isinstance(m, ModelSum) and len(m.parts) == len(first.parts) for m in models):
        columns = zip(*(model.parts for model in models), strict=True)
        return ModelSum(*(combined(column, weights, epoch, name) for column in columns))
    if weights.tolist() == [1]:
        return first
    if not all(hasattr(model, "__mul__") for model in models):
        raise TypeError("these models do not scale; evaluate the series instead")
    scaled = [model * float(weight) for model, weight in zip(models, weights, strict=True)]
    return ModelSum(*scaled) if len(scaled) > 1 else scaled[0]
