"""A radius's error covers what a poor scan does to it, and the ranking claims no more."""

import pytest

from tankctl import api
from tankctl.config.protocol import Protocol
from tankctl.report.headline import headline
from tests import draws, runs
from tests.benchmarks.verdict import Trial

pytestmark = pytest.mark.slow

SIX_RINGS_MM = [[0, 0.4], *([r - 0.2, r + 0.2] for r in (1.7, 3.3, 5, 6.7, 8.3, 10))]


def tried(folder, truth=None, tables=None, out="run", **scan):
    protocol = Protocol(scan={"repeats": 4, **scan}, **tables or {})
    draw = draws.Draw(protocol, {"truth": truth or {}}, "grbl", 3)
    return Trial(draw, draw.run(folder, out))


@pytest.mark.parametrize(
    ("scan", "truth"),
    [
        ({"depths_mm": [5, 10], "start_mm": -10, "stop_mm": 10}, {}),
        ({"depths_mm": [5, 10], "start_mm": -3, "stop_mm": 40}, {}),
        ({"depths_mm": [5, 10], "step_mm": 4}, {}),
        ({"depths_mm": [10, 25], "repeats": 15}, {"noise_uv": 600}),
    ],
    ids=["ends before a side lobe", "one side", "coarse", "noise above -20 dB"],
)
def test_the_true_radius_is_within_the_error(tmp_path, scan, truth):
    radii = [
        (told["corrected"], true_mm) for told, true_mm in tried(tmp_path, truth, **scan).radii()
    ]
    misses = [
        abs(told["radius_20db_mm"] - true_mm) / told["radius_20db_se_mm"]
        for told, true_mm in radii
        if told["radius_20db_mm"]
    ]
    assert len(misses) >= 5
    assert max(misses) < 3


def test_a_side_lobe_near_the_threshold_is_flagged_though_it_lies_past_the_scan(tmp_path):
    shallow = draws.scant_run(1_410_093).run(tmp_path).summary["depths"][1]
    assert shallow["depth_mm"] == 7
    assert shallow["estimators"]["bipolar"]["corrected"]["radius_can_jump"]


def test_a_shorter_scan_of_one_electrode_is_not_called_narrower(tmp_path):
    tried(tmp_path, out="long", depths_mm=[5, 10])
    tried(tmp_path, out="short", depths_mm=[5, 10], start_mm=-10, stop_mm=10)
    compared = api.compare([tmp_path / "long", tmp_path / "short"])
    assert {each["verdict"] for each in compared.conclusions} == {"same"}


def test_no_lead_is_named_where_the_narrowest_curve_has_no_radius(tmp_path):
    run = tried(tmp_path, {"x_offset_mm": -0.85}, depths_mm=[5, 10], start_mm=0, stop_mm=40).run
    assert headline(run._analysis)[1].startswith(
        "Tripolar is the most selective at 10 mm; no lead can be named at 5 mm"
    )


@pytest.mark.parametrize("share", [0.02, 0])
def test_slightly_uneven_rings_are_named_where_many_rings_magnify_them(tmp_path, share):
    many = {"electrode": {"elements_mm": SIX_RINGS_MM}}
    run = tried(tmp_path, {"uneven_rings": share}, many, depths_mm=[5, 10, 20]).run
    assert ("uneven_rings" in runs.codes(run)) == bool(share)


def test_rings_that_are_surely_uneven_are_named_for_a_small_skew(tmp_path):
    run = tried(tmp_path, {"uneven_rings": 0.023}, depths_mm=[5, 10]).run
    assert "uneven_rings" in runs.codes(run)


def test_a_lone_disc_at_one_depth_says_what_its_depth_assumes(tmp_path):
    disc = {"electrode": {"elements_mm": [[0, 5]]}, "dipole": {"board_radius_mm": 4}}
    summary = tried(tmp_path, {"y_offset_mm": 6}, disc, depths_mm=[10]).run.summary
    assert "one side of the scan line also looks deeper" in summary["findings"][0]["message"]
    unsettled = " ".join(summary["fit"]["unsettled"])
    assert "within about 2 mm of the scan line" in unsettled
    assert "settle the y offset" not in unsettled
