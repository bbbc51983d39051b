import re
import runpy

import sphinverse as sv


def test_the_papers_case_and_its_gain_over_an_internal_only_fit(run_example, project, tmp_path):
    printed = run_example("north_america.py")
    assert re.search(r"count \d+ by gcv", printed)
    assert (tmp_path / "north_america.png").read_bytes().startswith(b"\x89PNG")

    demo = runpy.run_path(str(project / "examples" / "north_america.py"))
    region, truth, data = demo["simulate"]()
    error = demo["surface_error"](sv.read_model(tmp_path / "north_america.shc"), truth, region)
    assert error < 0.013
    assert f"{error:.2%}" in printed

    basis = sv.GradientSlepianBasis(region, 100, demo["RADIUS"], demo["DATA_RADIUS"])
    internal_only = sv.fit(basis, data, count=900, damping=0, robust=False)
    assert demo["surface_error"](internal_only.model, truth, region) > 2 * error


def test_the_realistic_case_states_its_errors_honestly(run_example, tmp_path):
    printed = run_example("crustal_field.py", "--small")
    assert "every check passed" in printed
    assert (tmp_path / "crustal_field.png").read_bytes().startswith(b"\x89PNG")
    lines = re.findall(r"error ([\d.]+)%, stated ([\d.]+)%, (\d+)% within", printed)
    sensed, every = (float(error) / float(stated) for error, stated, _ in lines)
    # Data at 400 km say nothing of degrees near 300, so there the error bars need only cover.
    assert 0.6 < sensed < 1.3 and every < 1.3
    assert all(int(covered) >= 87 for *_, covered in lines)
