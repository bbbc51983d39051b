"""The depth of the sources whose spectrum fits a local magnetic one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._linalg.newton import Local, newton
from .._support.arrays import Array, Indices, one_of, whole_number
from ._power import LocalSpectrum
from ._scatter import relative_deviations

# The spectrum on the sphere of the sources, apart from a factor.
_SHAPES = {"dipoles": lambda l: l * (l + 0.5) * (l + 1), "white": lambda l: np.ones_like(l)}


@dataclass(frozen=True, eq=False)
class SourceDepth:
    """The shell of sources that fits a local spectrum best. `source_depth` makes it.

    For a list of caps, all but `degrees` have a value or a row for each.

    Attributes
    ----------
    depth, uncertainty : float
        In metres below the sphere of the spectrum, and its standard deviation.
    misfit : float
        The RMS of the residuals over what chance leaves; near 1 if such sources explain them.
    degrees : ndarray
        Those that were fitted.
    power : ndarray
        The local spectrum of the sources at these degrees, in nT².
    """

    depth: Any
    uncertainty: Any
    misfit: Any
    degrees: Indices
    power: Array


def source_depth(
    spectrum: LocalSpectrum,
    min_degree: int | None = None,
    max_degree: int | None = None,
    *,
    sources: str = "dipoles",
) -> SourceDepth:
    """Fit the depth of a shell of random sources to a local Mauersberger-Lowes spectrum.

    The sources' spectrum is tapered like the field's before the two are compared.

    Parameters
    ----------
    spectrum : LocalSpectrum
        Of the "magnetic_field" of an internal model.
    min_degree, max_degree : int, optional
        The degrees to fit; by default all from the bandwidth and the model's lowest degree on.
    sources : {"dipoles", "white"}
        Unrelated dipoles (Voorhies, Sabaka and Purucker 2002), or a spectrum that is flat at the
        depth of the sources, as is often assumed for a core.

    Returns
    -------
    SourceDepth

    Raises
    ------
    ValueError
        If the spectrum is of another quantity, or fewer than three degrees have power.
    """
    if not isinstance(spectrum, LocalSpectrum):
        raise TypeError(f"expected the result of localized, not {type(spectrum).__name__}")
    model, top = spectrum._field.model, int(spectrum.degrees[-1])
    if spectrum.quantity != "magnetic_field" or model.external:
        raise ValueError("a source depth needs the 'magnetic_field' spectrum of an internal model")
    lowest = max(model.min_degree, 1)
    low = max(spectrum.bandwidth, lowest) if min_degree is None else min_degree
    high = top if max_degree is None else whole_number(max_degree, "max_degree", 0, top)
    degrees = np.arange(whole_number(low, "min_degree", 1), high + 1)
    powers = np.atleast_2d(spectrum.power)[:, degrees]
    if len(degrees) < 3 or degrees[0] < lowest - spectrum.bandwidth or not powers.all():
        raise ValueError(
            f"a source depth needs power at every degree from {low} to {high}, and at least three "
            "of them; change min_degree or max_degree, or lower the bandwidth"
        )
    held = np.arange(lowest, model.degree + 1)
    shape = _SHAPES[one_of(sources, "sources", _SHAPES)](held.astype(float))
    coupling = spectrum.coupling[np.ix_(degrees, held)] * shape
    variances = spectrum._field.variances(model.degree)
    deviations = relative_deviations(spectrum._tapers, variances)[degrees]
    fits = [_fitted(power, coupling, held - degrees.mean(), deviations) for power in powers]
    slope, error, misfit, power = (
        np.array(values) if spectrum.power.ndim == 2 else values[0]
        for values in zip(*fits, strict=True)
    )
    # The power falls as (shell / sphere)^2l.
    shell = model.radius * np.exp(slope / 2)
    return SourceDepth(model.radius - shell, shell * error / 2, misfit, degrees, power)


def _fitted(
    power: Array, coupling: Array, offsets: Array, deviations: Array
) -> tuple[float, float, float, Array]:
    """The slope b of coupling @ exp(a + b offsets), its error, the misfit, and the fitted power."""
    weights, span = 1 / (deviations**2).sum(axis=1), np.ptp(offsets)
    design = np.stack([np.ones_like(offsets), offsets / span], axis=1)

    def predicted(parameters: Array) -> tuple[Array, Array]:
        terms = coupling * np.exp(design @ parameters)
        total = terms.sum(axis=1)
        return total, terms @ design / total[:, None]

    def score(parameters: Array) -> Local:
        """The misfit and its derivatives, with each power an independent χ² variable."""
        total, slopes = predicted(parameters)
        value = 2 * weights @ (power / total + np.log(total))
        return value, 2 * (weights * (1 - power / total)) @ slopes, 2 * slopes.T * weights @ slopes

    start = np.zeros(2)
    for _ in range(3):
        total, slopes = predicted(start)
        start = start + np.linalg.lstsq(slopes, np.log(power / total), rcond=None)[0]
    best, _ = newton(score, start, tolerance=1e-9)
    total, slopes = predicted(best)
    # Neighbouring degrees share their coefficients, which the error must allow for.
    errors = np.linalg.solve(slopes.T * weights @ slopes, slopes.T * weights) @ deviations
    usual = weights @ ((deviations - slopes @ errors) ** 2).sum(axis=1)
    misfit = np.sqrt(weights @ (power / total - 1) ** 2 / usual)
    return best[1] / span, float(np.linalg.norm(errors[1])) / span, misfit, total
