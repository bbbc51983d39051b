import re


def test_the_simulated_loss_comes_back_within_its_uncertainty(run_example, tmp_path):
    found = re.search(r"trend +(\S+) ± (\S+) Gt a year", run_example("basin_mass.py"))
    rate, uncertainty = map(float, found.groups())
    assert abs(rate + 200) < 2 * uncertainty < 40
    assert (tmp_path / "basin_mass.png").stat().st_size > 10_000
