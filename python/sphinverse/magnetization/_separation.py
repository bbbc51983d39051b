"""A measured field's internal, external and toroidal parts."""

from .._fields.harmonic_model import HarmonicModel
from .._support.arrays import Array, positive_number
from ..transforms import Grid
from ._decomposition import HardyParts
from ._vectors import Field, analysed


class FieldSeparation(HardyParts):
    """A magnetic field's parts by where their sources lie, as `separate_field` returns them."""

    radius: float

    _names = ("internal", "external", "toroidal")

    def __init__(self, grid: Grid, frame: str, values: Array, tables: Array, radius: float) -> None:
        super().__init__(grid, frame, values, tables)
        self._set(radius=radius)

    @property
    def internal(self) -> Array:
        """The field of the sources within the sphere, on the grid."""
        return self.parts[0]

    @property
    def external(self) -> Array:
        """The field of the sources beyond the sphere, on the grid."""
        return self.parts[1]

    @property
    def internal_model(self) -> HarmonicModel:
        """The potential of `internal`."""
        table = self._potential_coefficients()[0] * self.radius
        return HarmonicModel(table, self.radius, kind="magnetic")

    @property
    def external_model(self) -> HarmonicModel:
        """The potential of `external`."""
        table = self._potential_coefficients()[1] * -self.radius
        return HarmonicModel(table, self.radius, external=True, kind="magnetic")


def separate_field(
    field: Field,
    grid: Grid | None = None,
    *,
    radius: float,
    degree: int | None = None,
    frame: str = "rtp",
) -> FieldSeparation:
    """Split a magnetic field on a sphere into internal, external and toroidal parts.

    The toroidal part belongs to currents that cross the sphere. For scattered vectors, use
    `sphinverse.fit` with a basis that has an `external_degree`.

    Parameters
    ----------
    field : array_like or function
        In nT: shape `grid.shape + (3,)`, or a function from `Points` to an array of shape (n, 3).
    radius : float
        Of the sphere, in metres.
    grid, degree, frame
        As for `hardy_hodge`.

    Returns
    -------
    FieldSeparation

    Raises
    ------
    ValueError
        If an array comes without its grid, or has another shape.

    Examples
    --------
    >>> uniform = separate_field(lambda p: [0, 0, -20], radius=6.8e6, degree=2, frame="xyz")
    >>> float(uniform.external_model.to_gauss()[0, 1, 0].round(9))
    20.0
    """
    radius = positive_number(radius, "radius")
    grid, values, tables = analysed(field, grid, degree, radius, frame, "field")
    return FieldSeparation(grid, frame, values, tables, radius)
