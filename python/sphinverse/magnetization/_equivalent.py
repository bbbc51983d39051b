"""The induced magnetization with the same field as a given one (Gerhards 2015, Corollary 3.7)."""

import numpy as np

from .._fields.harmonic_model import HarmonicModel, flat_coefficients
from .._support.arrays import Array, one_of, positive_number
from .._support.coefficients import to_flat, to_table
from .._support.diagnostics import warn
from ..transforms import Grid, analyze, analyze_vector, synthesize, synthesize_vector
from ._forward import forward
from ._inducing import Inducing, InducingField
from ._susceptibility import Susceptibility
from ._vectors import Field, from_hardy, hardy_weights, over, resized, to_hardy

# Degrees that Q gets beyond the magnetization's, in turn, until the fields agree.
_EXTRA_DEGREES = (8, 32, 128)
_STEPS = 300


class EquivalentSusceptibility(Susceptibility):
    """A susceptibility with the field of a given magnetization; see `equivalent_susceptibility`."""

    side: str
    mismatch: float
    """The norm of the difference between the parts seen from `side`, over the given part's."""

    def __init__(
        self, coefficients: Array, inducing: Inducing, radius: float, side: str, mismatch: float
    ) -> None:
        super().__init__(coefficients, inducing, radius)
        self._set(side=side, mismatch=mismatch)

    def __repr__(self) -> str:
        return (
            f"EquivalentSusceptibility(from {self.side}, degree {self.degree}, "
            f"mismatch {self.mismatch:.2g})"
        )


def equivalent_susceptibility(
    magnetization: Field | HarmonicModel,
    grid: Grid | None = None,
    *,
    inducing_field: InducingField,
    radius: float = 1.0,
    side: str = "outside",
    units: str | None = None,
    degree: int | None = None,
    frame: str = "rtp",
    tolerance: float = 1e-8,
) -> EquivalentSusceptibility:
    """A susceptibility whose induced magnetization has the same field as any given one.

    It covers the whole sphere, and is not unique: this is the one of least L² norm among those of
    its degree. Its existence needs an inducing field that is nowhere tangential. Where the fields
    cannot be made to agree, as may happen in a dipole field, the closest comes with a warning.

    Parameters
    ----------
    magnetization : array_like, function or HarmonicModel
        As for `forward`; or its potential on `side`.
    inducing_field : model or function
        As for `induced_field`.
    side : {"outside", "inside"}
        Where the two fields are to agree.
    tolerance : float
        The `mismatch` to reach.
    grid, radius, units, degree, frame
        As for `forward`.

    Returns
    -------
    EquivalentSusceptibility

    Raises
    ------
    ValueError
        If an array comes without its grid, or a model's sources are not on the other side.

    Examples
    --------
    >>> from sphinverse import Points
    >>> same = equivalent_susceptibility(
    ...     lambda p: [0, 0, 1], inducing_field=lambda p: [1, 0, 0], degree=2, frame="xyz"
    ... )
    >>> same.evaluate(Points(lon=0, lat=90, radius=1)).round(6)  # 3 sin(lat), along the radius
    array([3.])
    """
    radius, tolerance = positive_number(radius, "radius"), positive_number(tolerance, "tolerance")
    part = ("inside", "outside").index(one_of(side, "side", ("outside", "inside")))
    inducing = Inducing.of(inducing_field, radius)
    if isinstance(magnetization, HarmonicModel):
        model = _checked_model(magnetization, side).with_radius(radius)
        model = model if degree is None else model.band(0, degree)
    else:
        shell = forward(magnetization, grid, radius=radius, units=units, degree=degree, frame=frame)
        model = (shell.inside, shell.outside)[part]
    a, b = hardy_weights(model.coefficients)
    seen = over(model.coefficients, (-a, b)[part])
    for extra in _EXTRA_DEGREES:
        table, mismatch = _least_squares(seen, part, inducing, model.degree + extra, tolerance)
        if mismatch <= tolerance:
            break
    else:
        warn(
            f"the closest induced magnetization found differs by {mismatch:.2g} in the part seen "
            f"from {side}. An equivalent one need not exist if the inducing field is tangential "
            "anywhere"
        )
    return EquivalentSusceptibility(table, inducing, radius, side, mismatch)


def _checked_model(model: HarmonicModel, side: str) -> HarmonicModel:
    if model.external != (side == "inside"):
        other = "inside" if model.external else "outside"
        raise ValueError(f"this model is a potential {other} the sphere; pass side={other!r}")
    sizes = np.abs(flat_coefficients(model))
    if side == "outside" and sizes[0] > 1e-12 * sizes.max():
        raise ValueError("no magnetization makes a monopole; drop degree 0 with model.band(1)")
    return model


def _least_squares(
    seen: Array, part: int, inducing: Inducing, degree: int, tolerance: float
) -> tuple[Array, float]:
    """Eq. 3.21 for a Q of this degree, with every degree of Q v, by transforms and LSQR."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    grid = Grid.for_degree(degree + inducing.degree)
    field, target = inducing.on(grid), to_flat(resized(seen, degree + inducing.degree))
    if not target.any():
        return np.zeros((2, 1, 1)), 0.0
    # LSQR's stopping rules want numbers near one.
    strength, size = np.abs(field).max(), np.linalg.norm(target)
    field, target = field / strength, target / size

    def induce(flat: Array) -> Array:
        values = synthesize(to_table(flat), grid)[:, :, None] * field
        return to_flat(to_hardy(analyze_vector(values, grid, degree + inducing.degree))[part])

    def transpose(flat: Array) -> Array:
        table = to_table(flat)
        values = synthesize_vector(from_hardy(np.eye(3)[part, :, None, None, None] * table), grid)
        return to_flat(analyze(np.einsum("ijc,ijc->ij", values, field), grid, degree))

    shape = (len(target), (degree + 1) ** 2)
    operator = LinearOperator(shape, induce, transpose, dtype=np.float64)
    flat = lsqr(operator, target, atol=tolerance / 100, btol=tolerance / 2, iter_lim=_STEPS)[0]
    return to_table(flat) * size / strength, float(np.linalg.norm(induce(flat) - target))
