"""Susceptibility fits of Gerhards (2015), example 4.1, beside a NumPy assembly by quadrature."""

import sys

import numpy as np
from scipy import linalg

import sphinverse as sv
from harness import PROJECT, Case

sys.path.append(str(PROJECT / "tests" / "python"))

ALPHA, BETA, H = 1e-6, 1e-3, 0.9
# Of the NumPy quadrature: enough to match our error on the grid. The scattered vectors lie lower
# and would need about 108, so that comparison favours NumPy.
RINGS = 80


def example():
    from magnetization.gerhards_cases import EXAMPLE_4_1

    return EXAMPLE_4_1


def gridded():
    """The potential on 64 Gauss-Legendre rings at R = 1.1, and the weight of each value."""
    grid = sv.transforms.Grid.for_degree(63)
    return example().data(grid), 1.1**2 * grid.weights.ravel()


def scattered():
    """5,000 vectors between R = 1.08 and 1.12, and the weight of each value."""
    radius = np.random.default_rng(0).uniform(1.08, 1.12, 5000)
    points = sv.Belt(lat_min=-90, lat_max=90).random_points(5000, radius=radius, rng=1)
    values = example().model.evaluate(points, "magnetic_field", frame="xyz")
    weights = np.full(values.size, 4 * np.pi * radius.mean() ** 2 / len(radius))
    return sv.Observations(points, "magnetic_field", values, frame="xyz"), weights


def ours(data, **options):
    def run():
        fit = example().fit(data, **options)
        return {"error": example().error(fit.coefficients)}

    return run


def with_numpy(data, data_weights):
    """Eqs. 4.6 to 4.10 as they stand, with Gauss-Legendre rules on the sphere and on a cap."""
    centres = sv.magnetization.fibonacci_points(2500).xyz

    def kernels(points):
        square = 1 + H**2 - 2 * H * (points.xyz @ centres.T)
        return (1 - H**2) / (square * np.sqrt(square))

    def gram(points, weights, values):
        strength = np.linalg.norm(example().inducing_field(points), axis=1)
        rows = values * (np.sqrt(weights) * strength)[:, None]
        return rows.T @ rows

    def dipoles(x, nodes, moments):
        """A row for each value at the points x, and a column for each node."""
        square = (x**2).sum(axis=1)[:, None] + 1 - 2 * x @ nodes.T
        cube = 1 / (square * np.sqrt(square))
        potential = (x @ moments.T - (nodes * moments).sum(axis=1)) * cube
        if data.quantity == "potential":
            return potential
        along = 3 * potential / square
        field = [along * (x[:, [c]] - nodes[:, c]) - cube * moments[:, c] for c in range(3)]
        return np.stack(field, axis=1).reshape(-1, len(nodes))

    def run():
        nodes, weights = sv.gauss_legendre_grid(RINGS)
        cap, cap_weights = sv.gauss_legendre_grid(RINGS * 5 // 8, 2 * RINGS, lat_min=0)
        values = kernels(nodes)
        matrix = ALPHA * gram(nodes, weights, values) + BETA * gram(cap, cap_weights, kernels(cap))
        xyz = nodes.xyz
        moments = (xyz * (1 - xyz[:, [2]]) + [0, 0, 1]) * weights[:, None] / (4 * np.pi)
        blocks = np.array_split(data.points.xyz, len(data) // 250)
        rows = np.concatenate([dipoles(x, xyz, moments) @ values for x in blocks])
        rows *= np.sqrt(data_weights)[:, None]
        right = rows.T @ (np.sqrt(data_weights) * data.values.ravel())
        amplitudes = linalg.cho_solve(linalg.cho_factor(matrix + rows.T @ rows), right)
        truth = example().susceptibility(nodes)
        error = weights @ (values @ amplitudes - truth) ** 2 / (weights @ truth**2)
        return {"error": np.sqrt(error)}

    return run


CASES = [
    Case(
        "susceptibility_full",
        "Susceptibility, 10,235 kernels",
        lambda: ours(example().data(), alpha=ALPHA, beta=BETA, centres=10_235),
        most_gb=4,
        slow=True,
    ),
    Case(
        "susceptibility_grid",
        "Susceptibility, 2,500 kernels, potential on a grid",
        lambda: ours(gridded()[0], alpha=ALPHA, beta=BETA),
        peer=lambda: with_numpy(*gridded()),
        peer_name="NumPy quadrature",
    ),
    Case(
        "susceptibility_scattered",
        "Susceptibility, 2,500 kernels, 5,000 scattered vectors",
        lambda: ours(scattered()[0], alpha=ALPHA, beta=BETA),
        peer=lambda: with_numpy(*scattered()),
        peer_name="NumPy quadrature",
        slow=True,
    ),
    Case(
        "susceptibility_automatic",
        "Susceptibility, 2,500 kernels, α and β chosen",
        lambda: ours(example().data()),
    ),
]
