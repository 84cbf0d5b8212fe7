"""The disc, a lab's own weights and the ranking measures, from the protocol to the tables."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tankctl import api
from tankctl.analysis.measures.depth_result import evaluate_depth
from tankctl.analysis.measures.ranking import two_source_spacing_mm
from tankctl.physics.dipole import element_potentials, surface_laplacian
from tankctl.report.profiles import profile_table
from tankctl.report.run_charts import run_charts
from tankctl.report.summary import summary
from tankctl.report.tables import json_text
from tests.analysis.synthetic import Bench, make_facts, make_protocol

WEIGHTS = {"t_lead": [6, -1], "doubled": [32, -2]}
TABLES = {"dipole": {"separation_mm": 0}, "electrode": {"weights": WEIGHTS}, "about": {"sn": 42}}
PROTOCOL = make_protocol([10], TABLES, repeats=4)
ELEMENTS_MM = PROTOCOL.electrode.elements_mm


@pytest.fixture(scope="module")
def analysis():
    whole = Bench(noise_v=1e-6, gains=(1, 1.01, 1)).analysis(PROTOCOL, tables=True)
    [depth] = whole.depths
    return replace(whole, depths=(evaluate_depth(depth.average, ELEMENTS_MM, depth.fit, WEIGHTS),))


@pytest.fixture(scope="module")
def result(analysis):
    return json.loads(json_text(summary(analysis, make_facts(PROTOCOL))))


def test_the_disc_is_the_potential_without_the_reference(result):
    disc = result["depths"][0]["disc"]["corrected"]
    exact_mm = 10 * np.sqrt(10 ** (2 / 3) - 1)
    assert disc["radius_20db_mm"] == pytest.approx(exact_mm, abs=2 * disc["radius_20db_se_mm"])
    assert disc["radius_20db_se_mm"] < 0.3


def test_own_weights_are_scaled_to_a_laplacian_and_reach_every_table(analysis, result):
    weights, estimators = result["weights_per_mm2"], result["depths"][0]["estimators"]
    assert weights["t_lead"] == pytest.approx([-0.4, 0.48, -0.08])
    assert list(estimators) == list(weights)
    assert estimators["doubled"]["radius_20db_mm"] == pytest.approx(
        estimators["tripolar"]["radius_20db_mm"]
    )
    header, rows = profile_table(analysis, make_facts(PROTOCOL))
    table = pd.DataFrame(rows, columns=header)
    np.testing.assert_allclose(table.doubled, table.tripolar, atol=1e-12)
    assert table[["t_lead_db", "corrected_disc_db"]].max().tolist() == [0, 0]
    main_figure = run_charts(analysis, make_facts(PROTOCOL))[0]
    assert {"disc", "t_lead"} < {curve.series for curve in main_figure.panels[0].curves}


def test_the_papers_statistics_take_in_neither(result):
    assert result["correlation"]["count"] == len(result["depths"][0]["anova"]["pairs"]) == 3


def test_the_record_reaches_the_summary_as_text_and_a_protocol_stays_hashable(result):
    assert result["about"] == {"sn": "42"}
    assert len({PROTOCOL, make_protocol([10], TABLES, repeats=4), make_protocol()}) == 2


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("t = [6]", "1 weights, and the electrode has 2 rings"),
        ("t = [4, -1]", "cancel the Laplacian"),
        ("t = [0, 0]", "cancel the Laplacian"),
        ("tripolar = [6, -1]", "already use"),
        ("x_mm = [6, -1]", "already use"),
        ('"<b>" = [6, -1]', "cannot name"),
    ],
)
def test_unusable_weights_are_refused_at_their_line(tmp_path, line, problem):
    path = tmp_path / "p.toml"
    path.write_text(f"[scan]\ndepths_mm = [10]\n[electrode.weights]\n{line}", encoding="utf-8")
    with pytest.raises(api.InputError, match=f"line 4.*{problem}"):
        api.load_protocol(path)


@pytest.mark.parametrize("name", ["bipolar", "quasi_bipolar", "tripolar", "t_lead"])
def test_the_relative_error_is_the_closed_forms(result, name):
    x_mm = np.arange(-30.0, 31)
    true = surface_laplacian(x_mm, 0, 10)
    estimate = result["weights_per_mm2"][name] @ element_potentials(ELEMENTS_MM, x_mm, 10)
    figures = result["depths"][0]["estimators"][name]
    exact, se = (
        100 * np.linalg.norm(estimate - true) / np.linalg.norm(true),
        figures["relative_error_se_percent"],
    )
    assert figures["relative_error_percent"] == pytest.approx(exact, abs=2 * se)
    assert se < 2


@pytest.mark.parametrize("name", ["bipolar", "tripolar"])
def test_two_sources_at_the_spacing_show_a_dip_of_3_db(result, name):
    spacing_mm = result["depths"][0]["estimators"][name]["two_source_spacing_mm"]
    x_mm = np.linspace(0, 20, 401)
    both = sum(element_potentials(ELEMENTS_MM, x_mm + way * spacing_mm / 2, 10) for way in (-1, 1))
    profile = np.abs(result["weights_per_mm2"][name] @ both)
    assert 20 * np.log10(profile[0] / profile.max()) == pytest.approx(-3, abs=0.15)


def test_the_spacings_error_is_its_scatter_and_a_short_scan_gives_none():
    x_mm, rng = np.arange(-30.0, 31), np.random.default_rng(0)
    hump, se, no_doubts = np.exp(-((x_mm / 6) ** 2)), np.full(61, 0.02), np.zeros((0, 61))
    found = [two_source_spacing_mm(x_mm, rng.normal(hump, se), se, no_doubts, 0) for _ in range(40)]
    scatter_mm = np.std([each.value for each in found])
    assert np.mean([each.se for each in found]) == pytest.approx(scatter_mm, rel=0.35)
    assert two_source_spacing_mm(x_mm / 10, np.exp(-((x_mm / 60) ** 2)), se, no_doubts, 0) is None
