import numpy as np
import pytest

from tankctl.analysis.measures.comparison import compare_runs
from tests.analysis.synthetic import Bench, make_protocol

PROTOCOL = make_protocol([10], {"dipole": {"separation_mm": 0}}, repeats=8)


def run(protocol=PROTOCOL, seed=0, **changes):
    return Bench(noise_v=1e-6, **changes).analysis(protocol, seed, tables=True).depths, protocol


def significant(rows):
    return {(row.estimator, row.quantity) for row in rows if row.significant}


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
