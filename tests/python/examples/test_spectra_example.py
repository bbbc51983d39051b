import re


def test_the_simulated_depth_comes_back_within_its_uncertainty(run_example, tmp_path):
    found = re.search(r"depth: (\S+) ± (\S+) km", run_example("spectra.py"))
    depth, uncertainty = map(float, found.groups())
    assert abs(depth - 60) < 2 * uncertainty < 40
    assert (tmp_path / "spectra.png").stat().st_size > 10_000
