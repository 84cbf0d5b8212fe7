import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.results import analyze
from tankctl.config.rig import Tank
from tankctl.report.profiles import write_model, write_profiles
from tankctl.report.summary import summary
from tankctl.report.tables import json_text
from tests.analysis.synthetic import Bench, make_facts, make_protocol

PROTOCOL = make_protocol([10, 20], {"dipole": {"separation_mm": 0}}, repeats=3)


@pytest.fixture(scope="module")
def analysis():
    return Bench(noise_v=1e-6).analysis(PROTOCOL, tables=True)


def test_the_summary_has_the_documented_keys(analysis):
    result = json.loads(json_text(summary(analysis, make_facts(PROTOCOL, emulated=True))))
    assert (result["status"], result["verdict"], result["emulated"]) == ("complete", "pass", True)
    assert result["traverses"] == {"planned": 6, "done": 6, "retried": 0}
    depth = result["depths"][0]
    assert (depth["depth_mm"], depth["repeats"]) == (10, 3)
    assert depth["fit"]["depth_mm"] == pytest.approx(10, abs=0.1)
    assert {"depth_se_mm", "x_mm", "y_mm", "tilt_deg"} < set(depth["fit"])
    tripolar = depth["estimators"]["tripolar"]
    assert min(tripolar["correlation"], tripolar["correlation_above_noise"]) > 0.9
    assert tripolar["lag_mm"] == pytest.approx(0, abs=0.01)
    assert tripolar["radius_20db_mm"] == pytest.approx(6.98, abs=0.03)
    assert result["correlation"]["count"] == 6


def test_an_incomplete_run_fails(analysis):
    result = summary(analysis, make_facts(PROTOCOL, complete=False))
    assert (result["status"], result["verdict"]) == ("incomplete", "fail")


def test_the_runs_own_errors_fail_it_and_come_before_warnings(analysis):
    warning, error = Finding("slow", "warning", "w"), Finding("lost", "error", "e")
    assert summary(analysis, make_facts(PROTOCOL, notes=(warning,)))["verdict"] == "pass"
    result = summary(analysis, make_facts(PROTOCOL, notes=(warning, error)))
    assert result["verdict"] == "fail"
    assert [finding["code"] for finding in result["findings"]] == ["lost", "slow"]


@pytest.mark.parametrize("emulated", [True, False])
def test_the_profile_columns_agree_with_each_other(analysis, tmp_path, emulated):
    write_profiles(tmp_path / "p.csv", analysis, make_facts(PROTOCOL, emulated=emulated))
    table = pd.read_csv(tmp_path / "p.csv")
    assert table.emulated.tolist() == [emulated] * 202
    at = table[table.depth_mm == 10]
    formula = (16 * (at.ring1_v - at.disc_v) - (at.ring2_v - at.disc_v)) / 75
    np.testing.assert_allclose(at.tripolar, formula, atol=1e-11)
    np.testing.assert_allclose(
        at.tripolar_db, 20 * np.log10(abs(formula) / abs(formula).max()), atol=0.01
    )
    assert at.disc_v_se.mean() == pytest.approx(1e-6 / 3**0.5, rel=0.2)
    assert at.tripolar_se.mean() == pytest.approx(22 / 75 * at.disc_v_se.mean(), rel=0.2)
    assert (at.model_bipolar_db - at.bipolar_db).abs().median() < 0.1


def test_a_run_with_no_data_still_has_its_tables(tmp_path):
    empty, facts = analyze([], PROTOCOL, Tank()), make_facts(PROTOCOL, done=0, complete=False)
    write_profiles(tmp_path / "p.csv", empty, facts)
    assert pd.read_csv(tmp_path / "p.csv").empty
    assert json.loads(json_text(summary(empty, facts)))["depths"] == []


def test_the_model_table_is_of_the_unit_dipole(tmp_path):
    write_model(tmp_path / "m.csv", PROTOCOL)
    row = pd.read_csv(tmp_path / "m.csv").set_index(["depth_mm", "x_mm"]).loc[20, 0]
    assert row.disc == pytest.approx(1 / 20**2, rel=1e-3)
    assert row.tripolar == pytest.approx(-6 / 20**4, rel=0.03)
    assert row.tripolar_db == 0


def test_tables_and_the_page_load_no_heavy_library():
    code = (
        "import sys, tankctl.analysis.signal.demodulation, tankctl.report.profiles,"
        "tankctl.report.page, tankctl.report.summary; print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"matplotlib", "pandas", "scipy.stats", "scipy.signal"}
