"""Net moments from a microscope map of 300 × 480 pixels, and from a profile."""

import warnings
from functools import partial

import numpy as np

from harness import Case
from sphinverse import moments

STEP, HEIGHT = 4.7e-6, 2e-5
X, Y = STEP * np.arange(480), STEP * np.arange(300)
SAMPLE = np.array([(0.2 * X[-1], 0.8 * X[-1]), (0.25 * Y[-1], 0.75 * Y[-1])])
GRAINS = 300


def random_sample():
    """The true moment and the map of weakly aligned grains, with an offset and 1 % noise."""
    rng = np.random.default_rng(0)
    positions = rng.uniform(*SAMPLE.T, size=(GRAINS, 2))
    grains = 1e-14 * (rng.normal(size=(GRAINS, 3)) + np.array([0.1, 0.2, -0.2]))
    b_z = moments.dipole_map(positions, grains, x=X, y=Y, height=HEIGHT)
    return grains.sum(axis=0), b_z + 500 + rng.normal(0, 0.01 * b_z.std(), b_z.shape)


def accuracy(result, truth):
    size = np.linalg.norm(truth)
    return {
        "error in %": 100 * np.linalg.norm(result.moment - truth) / size,
        "reported uncertainty in %": 100 * np.linalg.norm(result.uncertainty) / size,
    }


def first_map(masked_share=0.0, curvature=0.0, **options):
    truth, b_z = random_sample()
    b_z += curvature * b_z.std() * np.cos(X / 1e-3) * np.cos(Y / 7e-4)[:, None]
    mask = np.random.default_rng(1).random(b_z.shape) < masked_share
    layout = {"sample": SAMPLE, "x": X, "y": Y, "height": HEIGHT, "mask": mask}

    def run():
        with warnings.catch_warnings():
            # Scattered grains are no single dipole.
            warnings.filterwarnings("ignore", "the dipole fit")
            return accuracy(moments.MapEstimator(**layout, **options).estimate(b_z), truth)

    return run


def further_map():
    truth, b_z = random_sample()
    estimator = moments.MapEstimator(sample=SAMPLE, x=X, y=Y, height=HEIGHT, background="constant")
    estimator.estimate(b_z)
    return lambda: accuracy(estimator.estimate(b_z), truth)


def learned_case(name, title, **disturbances):
    """Learning may take five times as long as the estimator for a constant background."""
    return Case(
        name,
        f"Net moment, {title}",
        partial(first_map, **disturbances),
        peer=partial(first_map, **disturbances, background="constant"),
        peer_name="a constant background",
        least_ratio=1 / 5,
        most_gb=1,
        slow=True,
    )


def profile():
    x = np.linspace(-1.5, 1.5, 301)
    b = moments.profile_field(moments.Piecewise.constant([-1, 1], [[-0.05, 0.05]]), x, height=0.1)

    def run():
        estimator = moments.ProfileEstimator(
            sample=(-1, 1), profile=(-1.5, 1.5), height=0.1, damping=1e-5
        )
        return estimator.estimate(x, b)

    return run


CASES = [
    learned_case("moment_first_map", "map of 300 × 480 pixels"),
    learned_case("moment_curved_map", "that map with a curved background", curvature=0.05),
    learned_case("moment_masked_map", "that map with 1 % of its pixels masked", masked_share=0.01),
    Case(
        "moment_further_map",
        "Net moment, each further map with a constant background",
        further_map,
        peer=partial(first_map, background="constant"),
        peer_name="the first map",
        least_ratio=200,
    ),
    Case("moment_profile", "Net moment, estimator and first profile of 301 values", profile),
]
