"""Write the JSON files of this folder. Run it with the release, never with later code:

    git worktree add ../release 966e391
    python -m venv ../release/.venv && ../release/.venv/bin/pip install ../release
    PYTHONPATH=tests/python ../release/.venv/bin/python -m released.record

A pinned test that fails has found a change that users would notice. Record again only to add cases.
"""

import json
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import svds

from released import fits, interface
from released.workflows import ROUNDING, WORKFLOWS

# Slepian functions and wavelet series are themselves computed to about 1e-12.
LEAST_TOLERANCE = 1e-9
# Reweighting stops when no prediction moves by a tenth of sigma.
ROBUST_TOLERANCE = 0.1 * fits.NOISE
# With thousands of data, entries that move a prediction by under 0.003 sigma are left out.
DUAL_TOLERANCE = 0.003 * fits.NOISE
PROBES = 64


def condition(fit, data, prior):
    """Of the damped normal matrix scaled to a unit diagonal, or of the cut between eigenvalues."""
    basis, count = fit.basis, fit.count
    designs = [(basis.design_matrix(d.points, d.quantity), d._deviations()) for d in data]
    rows = np.vstack([(a / np.asarray(s)[..., None]).reshape(-1, basis.size) for a, s in designs])
    penalty = basis._penalty(prior)
    if count > 1000:  # In data space, the damping bounds the least eigenvalue.
        whitened = rows / np.sqrt(penalty)
        return 1 + svds(whitened, 1, tol=1e-3, return_singular_vectors=False)[0] ** 2 / fit.damping
    penalty = (np.diag(penalty) if penalty.ndim == 1 else penalty)[:count, :count]
    matrix = rows[:, :count].T @ rows[:, :count] + fit.damping * penalty
    scales = np.sqrt(matrix.diagonal())
    lowest, *_, highest = np.linalg.eigvalsh(matrix / np.outer(scales, scales))
    if count < basis.size and hasattr(basis, "eigenvalues"):
        values = basis.eigenvalues
        return max(highest / lowest, values[0] / (values[count - 1] - values[count]))
    return highest / lowest


def fit_record(name):
    fit, data = fits.fitted(name)
    _, data_name, options = fits.FITS[name]
    number = condition(fit, data, options.get("prior"))
    tolerances = {"all": max(ROUNDING * number, LEAST_TOLERANCE), "count": 0}
    if options.get("robust"):
        tolerances["all"] = max(tolerances["all"], ROBUST_TOLERANCE)
    if data_name == "many":
        tolerances["all"] = max(tolerances["all"], DUAL_TOLERANCE)
        # Four standard deviations of the difference between two random estimates of a trace.
        tolerances["degrees_of_freedom"] = 4 * np.sqrt(4 / PROBES / fit.degrees_of_freedom)
    return {
        "condition": float(f"{number:.2g}"),
        "tolerances": rounded(tolerances, 2),
        "numbers": rounded(fits.numbers(fit, data), 12),
    }


def rounded(numbers, digits):
    shorten = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    return {name: shorten(values).tolist() for name, values in numbers.items()}


def laid_out(item, depth, indent=""):
    """JSON with one line for each entry down to `depth`."""
    if not depth or not isinstance(item, dict):
        return json.dumps(item)
    inner = indent + "  "
    lines = [f'{inner}"{key}": {laid_out(value, depth - 1, inner)}' for key, value in item.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def write(name, item, depth):
    Path(__file__).with_name(f"{name}.json").write_text(laid_out(item, depth) + "\n", "utf-8")


if __name__ == "__main__":
    write("names", interface.python_names(), 1)
    write("bases", interface.base_classes(), 1)
    write("commands", interface.command_line(), 1)
    write("fits", {name: fit_record(name) for name in fits.FITS}, 3)
    others = {
        name: {"tolerances": rounded({"all": tolerance}, 2), "numbers": rounded(compute(), 12)}
        for name, (compute, tolerance) in WORKFLOWS.items()
    }
    write("workflows", others, 3)
