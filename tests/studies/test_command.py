import json
import subprocess
import sys

import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("arguments", "figure"),
    [
        ("mesh --sizes 3", "mesh_errors"),
        ("moving-dipole --sizes 1 --depths-mm 10", "moving_dipole_curves"),
        ("random-dipoles", "random_dipoles_curves"),
        ("rings --points 100 --sizes 2", "rings_errors"),
        ("design --rings 1", "design"),
    ],
)
@pytest.mark.slow
def test_out_holds_tables_json_and_plots(cli, tmp_path, arguments, figure):
    printed = cli("study", *arguments.split(), "--out", tmp_path / "new")
    assert printed.status == 0
    (summary,) = (tmp_path / "new").glob("*.json")
    assert json.loads(summary.read_text(encoding="utf-8"))["notes"][0] in printed.out
    assert min(len(pd.read_csv(path)) for path in (tmp_path / "new").glob("*.csv")) > 1
    assert (tmp_path / "new" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert "mathdefault" not in (tmp_path / "new" / f"{figure}.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("mesh --points 50", "does not fit"),
        ("mesh --points 1000000", "--points"),
        ("mesh --depth nan", "--depth"),
        ("rings --depth-mm 0", "--depth-mm"),
        ("moving-dipole --smallest-mm 3,2.5,5", "overlap"),
        ("moving-dipole --ring-width-mm 2", "overlap"),
        ("moving-dipole --depths-mm 5,deep", "--depths-mm"),
        ("random-dipoles --dipoles 2", "active"),
        ("random-dipoles --depth-mm 1", "resolve"),
        ("random-dipoles --seed -1", "--seed"),
        ("sphere --dipole 0,0,80,0,0,1", "outside the brain"),
        ("sphere --radii-mm 50,81,85,88", "outside the brain"),
        ("sphere --dipole 0,0,50,0,0,0", "no field"),
        ("sphere --radii-mm 79,85,81,88", "overlap"),
        ("sphere --radii-mm 79,88", "conductivities"),
        ("sphere --ring-radii-mm 10,5", "overlap"),
        ("design --outer-radius-mm 1", "overlap"),
        ("design --outer-radius-mm 200 --depth-mm 1", "resolve"),
        ("design --noise-uv inf", "--noise-uv"),
    ],
)
def test_impossible_parameters_are_refused(cli, tmp_path, arguments, named):
    printed = cli("study", *arguments.split(), "--json", "--out", tmp_path / "new")
    assert (printed.status, printed.out) == (2, "")
    assert named in printed.err
    assert not (tmp_path / "new").exists()


def test_a_file_in_the_way_of_out_is_kept(cli, tmp_path):
    (tmp_path / "taken").write_text("mine", encoding="utf-8")
    assert cli("study", "mesh", "--sizes", 2, "--out", tmp_path / "taken").status == 2
    assert (tmp_path / "taken").read_text(encoding="utf-8") == "mine"


def test_the_sphere_needs_no_extra():
    script = "import sys; sys.modules['mne'] = None; from tankctl.cli.main import main; main()"
    arguments = [sys.executable, "-c", script, "study", "sphere", "--json"]
    assert len(json.loads(subprocess.check_output(arguments))["correlations"]) == 5


def test_a_radius_does_not_depend_on_how_far_the_scan_reaches(cli):
    def radii_mm(reach_mm):
        flags = ("--depths-mm", "1,5", "--sizes", 1, "--reach-mm", reach_mm, "--json")
        rows = json.loads(cli("study", "moving-dipole", *flags).out)["radius_20db_mm"]
        return [row[name] for row in rows for name in ("quasi_bipolar", "tripolar")]

    usual = radii_mm(50)
    assert radii_mm(1000) == usual
    assert radii_mm(10) == [mm if mm <= 10 else None for mm in usual] != usual
