"""`sphinverse locate`."""

from argparse import ArgumentParser

import numpy as np

from .._geometry.points import Points
from .._io.archives import save
from .._support.arrays import Array
from ..sources import SourceFit, locate
from . import inputs, outputs, reports
from .parsing import Options

SUMMARY = "Find the dipoles or point masses that explain a table of measurements."
EXAMPLES = """examples:
  sphinverse locate anomaly.csv --sigma 0.5
  sphinverse locate gravity.csv --kind monopole --count 3 -o masses.csv -o masses.spv

Positions are in metres, with x towards longitude 0 and z towards the north pole. A monopole's
strength m gives the potential m/|x - S|, and a dipole's p gives p.(x - S)/|x - S|^3.
"""


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("table", help="delimited text, CDF or netCDF, perhaps compressed")
    outputs.add_option(parser, ".csv for the sources (default: printed); .spv for their field")
    add("--kind", choices=("dipole", "monopole"), default="dipole", help="default: dipole")
    add("--count", type=int, help="of sources (default: as many as stand out from the noise)")
    add("--max-count", type=int, default=8, help="the most to consider (default: 8)")
    add(
        "--within",
        type=float,
        metavar="METRES",
        help="the sources' largest distance from the centre (default: that of the lowest datum)",
    )
    inputs.add_table_options(parser)


def run(options: Options) -> None:
    plan = outputs.planned(options.output or (), ("table", "archive"), options)
    data, times = inputs.observations(options.table, options)
    with inputs.advising({"radius": "within"}):
        found = locate(
            data, options.kind, options.count, max_count=options.max_count, radius=options.within
        )
    for path, role in plan.items():
        if role == "table":
            outputs.write_table(_columns(found), path)
        else:
            save(found.model, path)
    outputs.report(
        {
            **reports.of_data(data, times),
            "sources": f"{found.count}, explaining {found.goodness:.3%} of the weighted squares",
            "count": _certainty(found),
            "residual rms": reports.by_component(reports.rms, np.asarray(found.residuals), data),
            "wrote": ", ".join(plan),
        }
    )
    if found.count and "table" not in plan.values():
        print()
        outputs.write_table(_columns(found), None)


def _certainty(found: SourceFit) -> str:
    if found.count_probabilities is None:
        return "as given"
    chances = enumerate(found.count_probabilities)
    return ", ".join(f"{count} with probability {p:.2f}" for count, p in chances if p >= 0.005)


def _columns(found: SourceFit) -> dict[str, Array]:
    """Standard deviations are left out where the data do not determine them."""
    distance = np.linalg.norm(found.positions, axis=1)
    # A source at the very centre has no direction.
    points = Points.from_cartesian(np.where(distance[:, None] > 0, found.positions, [1, 0, 0]))
    columns = {"lon": points.lon, "lat": points.lat, "radius [m]": distance}
    strengths = ["px", "py", "pz"] if found.kind == "dipole" else ["m"]
    names = ["x [m]", "y [m]", "z [m]", *strengths]
    for prefix, positions, sizes in (
        ("", found.positions, found.strengths),
        ("sigma_", found.position_std, found.strength_std),
    ):
        if positions is not None and sizes is not None:
            values = np.column_stack([positions, sizes]).T
            columns |= {prefix + name: row for name, row in zip(names, values, strict=True)}
    return columns
