"""A whole mission to degree 185, whose normal matrix would not fit in memory."""

import runpy
import sys
from functools import partial

import sphinverse as sv
from harness import PROJECT, Case, data_file


def mission(disturbed):
    sys.path.append(str(PROJECT / "examples"))
    example = runpy.run_path(str(PROJECT / "examples" / "whole_planet.py"))
    truth = sv.read_model(data_file("models", "LCS-1.shc")).band(16)
    data = example["survey"](truth, None, days=174, disturbed=disturbed)

    def run():
        fit = sv.fit(sv.HarmonicBasis(185, min_degree=16), data)
        return example["judged"](fit, truth) | {"solver": fit.solver, "passes": fit.passes}

    return run


CASES = [
    Case(
        f"whole_planet_{name}",
        f"Degrees 16 to 185 from 10⁶ {name} vectors, with error bars",
        partial(mission, name == "disturbed"),
        most_seconds=600,
        most_gb=3,
        slow=True,
    )
    for name in ("quiet", "disturbed")
]
