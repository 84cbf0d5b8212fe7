from dataclasses import replace

import numpy as np
import pytest

from tankctl import api
from tankctl.analysis.measures.comparison import compare_runs
from tankctl.report.comparison import ComparedRun, Comparison
from tests.analysis.synthetic import Bench, make_facts, make_protocol
from tests.analysis.verdict import benches, simulator
from tests.benchmarks.comparing import MIDDLE_RING_MOVED, simulated

PROTOCOL = make_protocol([10], {"dipole": {"separation_mm": 0}}, repeats=8)


def run(protocol=PROTOCOL, seed=0, **changes):
    return Bench(noise_v=1e-6, **changes).analysis(protocol, seed, tables=True).depths, protocol


def significant(rows):
    return {(row.estimator, row.quantity) for row in rows if row.significant}


@pytest.mark.slow
def test_two_nights_of_one_bench_differ_by_their_errors():
    runs = [run(seed=seed) for seed in range(10)]
    rows = [row for pair in zip(runs[::2], runs[1::2], strict=True) for row in compare_runs(pair)]
    scores = [row.difference / row.se for row in rows if row.se and row.estimator != "fit"]
    assert not significant(rows)
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_a_stronger_drive_changes_the_peaks_and_nothing_else():
    rows = compare_runs([run(), run(seed=1, moment_v_mm2=0.85 * 1.02)])
    assert {quantity for _, quantity in significant(rows)} == {"peak_uv_mm2"}
    peak = next(row for row in rows if row.quantity == "peak_uv_mm2")
    assert peak.difference / peak.first == pytest.approx(0.02, abs=0.001)


def test_a_coarser_grid_is_not_a_difference():
    coarse = make_protocol([10], {"dipole": {"separation_mm": 0}}, repeats=8, step_mm=4)
    assert not significant(compare_runs([run(), run(coarse, seed=1)]))


def test_other_electrodes_and_depths_are_compared_where_they_meet():
    elements = {"electrode": {"elements_mm": [(0, 0.4), (2.8, 3.2)]}}
    rows = compare_runs([run(), run(make_protocol([10, 15], elements, repeats=8))])
    assert {(row.depth_mm, row.estimator) for row in rows} == {
        (10, name) for name in ("bipolar", "optimal", "fit")
    }
    assert ("bipolar", "radius_20db_mm") in significant(rows)


def test_a_single_repeat_is_not_tested():
    rows = compare_runs([run(), run(make_protocol(repeats=1), depth_error_mm=2)])
    assert {row.significant for row in rows if row.estimator != "fit"} == {None}
    assert significant(rows) == {("fit", "depth_mm")}


def night(**changes):
    return simulated(simulator.Bench(**{"repeats": 8, "seed": 1} | changes))


@pytest.fixture(scope="module")
def first():
    return night(seed=0)


def verdicts(*runs):
    return {row.estimator: row.verdict for row in Comparison(runs).rows}


@pytest.mark.parametrize(
    "change",
    [
        {"depth_error_mm": -0.35},
        {"gains": (1, 1.01, 0.995)},
        {"x_mm": 0.4, "y_mm": 2, "tilt_deg": 3},
        {"scan": {"step_mm": 2.5}},
    ],
    ids=str,
)
def test_a_change_of_the_bench_is_not_one_of_the_electrode(first, change):
    assert set(verdicts(first, night(**change)).values()) == {"same"}


def test_a_moved_ring_is_found_though_the_water_level_hides_it(first):
    other = night(elements_mm=MIDDLE_RING_MOVED, depth_error_mm=0.45)
    as_read = [run.analysis.depths[0].curves["tripolar"].radius.mm for run in (first, other)]
    assert as_read[0] == pytest.approx(as_read[1], abs=0.05)
    comparison = Comparison([first, other])
    rows = {row.estimator: row for row in comparison.rows}
    assert (rows["tripolar"].verdict, rows["bipolar"].verdict) == ("narrower", "same")
    assert rows["tripolar"].difference_mm == pytest.approx(-0.28, abs=0.03)
    assert comparison.sentences[0] == "Run 2's electrode is more selective than run 1's."
    assert "tripolar radius is narrower" in comparison.sentences[1]
    assert "optimal" not in str(comparison)
    assert verdicts(other, first)["tripolar"] == "wider"


@pytest.mark.parametrize("change", [{"depth_error_mm": 4}, {"wiring": (0, 2, 1)}], ids=str)
def test_what_cannot_be_allowed_for_confounds(first, change):
    assert set(verdicts(first, night(**change)).values()) == {"confounded"}


def test_a_gain_that_stepped_between_depths_confounds_though_the_run_passes():
    spoil = simulator.gains_from(14, 1, 1.01, 1)
    steady, stepped = night(depths_mm=(8, 14), seed=0), night(depths_mm=(8, 14), spoil=spoil)
    assert {finding.severity for finding in stepped.analysis.findings} == {"warning"}
    assert {row.verdict for row in Comparison([steady, stepped]).rows} == {"confounded"}
    assert "run 2 warns with bench_changed" in str(Comparison([steady, stepped]))


def test_other_settings_are_listed_and_another_dipole_confounds(first):
    def described_as(tables):
        return replace(first, facts=make_facts(make_protocol([10], tables, repeats=8)))

    [listed] = Comparison([first, described_as({"drive": {"frequency_hz": 125}})]).others
    assert (listed.what, listed.first, listed.value) == ("Drive frequency", "100 Hz", "125 Hz")
    assert listed.confound is None
    assert set(verdicts(first, described_as({"dipole": {"radius_mm": 2}})).values()) == {
        "confounded"
    }


@pytest.mark.slow
def test_one_electrode_on_boundary_element_benches_is_never_called_different(shared):
    facts = make_facts(api.load_protocol("besio-2006"))
    names = ("ideal", "dip_1", "meniscus_1", "loading", "feed_1pF", "board_r3", "board_r10")
    runs = [
        ComparedRun(name, benches.analysed(benches.load(shared, name), seed), facts)
        for seed, name in enumerate(names)
    ]
    rows = Comparison(runs).rows
    assert {row.verdict for row in rows if row.run == len(names)} == {"confounded"}
    assert [row.verdict for row in rows if row.verdict not in ("same", "confounded")] == []
