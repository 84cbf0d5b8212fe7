import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tankctl.api import import_run
from tankctl.config.protocol import Electrode
from tankctl.physics.dipole import element_potentials
from tests.importers.samples import lvm_text, save, table_text, wave_rows

EXAMPLE = Path(__file__).parents[2] / "data" / "simulated-profile.csv"


def fitted_depth_mm(run):
    summary = json.loads((run / "summary.json").read_text(encoding="utf-8"))
    return summary["depths"][0]["fit"]["depth_mm"]


def test_the_example_table_becomes_a_run_that_passes(cli, tmp_path):
    printed = cli(
        "import", EXAMPLE, "--protocol", "smoke", "--out", tmp_path / "run", "--no-figures"
    )
    assert printed.status == 0
    assert len(list((tmp_path / "run" / "raw").glob("*.h5"))) == 3
    assert fitted_depth_mm(tmp_path / "run") == pytest.approx(10, abs=0.1)


def test_a_runs_own_table_is_imported_with_a_note_that_its_errors_are_not_read(tmp_path):
    first = import_run(EXAMPLE, "smoke", tmp_path / "first", figures=False)
    again = import_run(first.folder / "profiles.csv", "smoke", tmp_path / "again", figures=False)
    told = [" ".join(f["message"] for f in run.summary["findings"]) for run in (first, again)]
    assert ["disc_v_se, ring1_v_se, ring2_v_se are not read" in t for t in told] == [False, True]


def test_a_rounded_interval_and_another_clock_do_not_slip_the_phase(tmp_path):
    time_s = np.arange(5689) / 1024
    volts = 0.85 * element_potentials(Electrode().elements_mm, 18 * time_s - 50, 10)
    volts *= np.sin(2 * np.pi * 100.05 * time_s + 1)
    volts += np.random.default_rng(0).normal(0.05, 1e-5, volts.shape)
    path = save(tmp_path, lvm_text([volts * 1e3], ["Disc", "Middle", "Outer"], unit="mV"), "a.lvm")
    import_run([path], "smoke", tmp_path / "run", figures=False)
    assert fitted_depth_mm(tmp_path / "run") == pytest.approx(10, abs=0.1)


def test_bad_input_leaves_no_folder(cli, tmp_path):
    arguments = ["--protocol", "smoke", "--out", tmp_path / "run", "--channels", "disc, ring1, x9"]
    printed = cli("import", EXAMPLE, *arguments)
    assert printed.status == 2
    assert "no channel for 'x9'" in printed.err
    assert not (tmp_path / "run").exists()


def test_flags_settle_a_file_that_says_nothing_of_itself(cli, tmp_path):
    time_s = np.arange(2778) / 500
    profile_v = 0.85 * element_potentials(Electrode().elements_mm, 18 * time_s - 50, 10)
    volts = profile_v * np.sin(200 * np.pi * time_s) + np.random.default_rng(0).normal(
        0, 1e-5, 2778
    )
    path = save(tmp_path, table_text(["1", "2"], wave_rows(time_s, volts * 1e3)))
    arguments = ["--protocol", "smoke", "--out", tmp_path / "run", "--channels", "2,3,4"]
    arguments += ["--header-line", 0, "--data-line", 2, "--time-column", 1, "--no-figures"]
    assert "Give --unit" in cli("import", path, *arguments).err
    cli("import", path, *arguments, "--unit", "mV")
    peak_v = pd.read_csv(tmp_path / "run" / "profiles.csv").disc_v.abs().max()
    assert peak_v == pytest.approx(profile_v[0].max() * np.pi / 4, rel=0.02)  # as a square wave
    assert not list((tmp_path / "run").rglob("*.png"))
