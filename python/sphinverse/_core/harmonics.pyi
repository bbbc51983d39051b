from .._support.arrays import Array
from .._support.diagnostics import Report
from .geometry import Points

def legendre(degree: int, order: int, colatitude: float, /) -> tuple[Array, Array]: ...
def synthesize(
    coefficients: Array, radius: float, external: bool, points: Points, order: int, /
) -> Array: ...
def synthesize_adjoint(
    degree: int, radius: float, external: bool, points: Points, jet_weights: Array, /
) -> Array: ...
def rotate(coefficients: Array, rotation: Array, /) -> Array: ...

class ScatteredSynthesis:
    def __init__(
        self,
        degree: int,
        radius: float,
        external: bool,
        lon: Array,
        lat: Array,
        radii: Array,
        order: int,
        lowest_order: int,
        accuracy: float,
        method: int,
        /,
    ) -> None: ...
    def method(self) -> int: ...
    def forward(self, coefficients: Array, report: Report, /) -> Array: ...
    def adjoint(self, jet_weights: Array, report: Report, /) -> Array: ...
