"""Positions that are timed over a slow link, or from one direction, say how exact they are."""

import pytest

from tankctl import api
from tests import draws, runs

pytestmark = pytest.mark.slow


def over_a_link(latency_s, seed, index_flag=False):
    scan = {"depths_mm": [7], "start_mm": -30, "stop_mm": 30, "speed_mm_s": 45, "repeats": 8}
    scenario = {
        "stage": {"latency_s": latency_s, "zaber_encoder": False},
        "daq": {"index_flag": index_flag, "ground": True},
    }
    return draws.Draw(api.Protocol(scan=scan), scenario, "zaber", seed)


@pytest.mark.parametrize("index_flag", [False, True], ids=["no flag", "flag"])
@pytest.mark.parametrize("seed", range(3))
def test_a_links_jitter_is_named_and_not_taken_for_lost_steps(tmp_path, seed, index_flag):
    run = over_a_link(0.02, seed, index_flag).run(tmp_path)
    assert (run.summary["traverses"]["retried"], runs.codes(run)) == (0, ["slow_link"])


@pytest.mark.parametrize(("latency_s", "lost_mm"), [(0.001, 0.25), (0.02, 2)])
def test_a_stall_beyond_the_links_jitter_is_still_set_aside(tmp_path, latency_s, lost_mm):
    draw = over_a_link(latency_s, seed=0)
    clean = draw.run(tmp_path, "clean")
    at_s = runs.journal(clean.folder, "traverse")[4]["t"] - 1.3  # before its peak
    run = draw.having("fault", [{"kind": "stall", "at_s": at_s, "for_s": lost_mm / 45}]).run(
        tmp_path
    )
    assert run.summary["set_aside"] > 0
    assert ("slow_link" in runs.codes(run)) == (latency_s > 0.01)


@pytest.mark.parametrize("bidirectional", [False, True])
def test_the_error_of_x_covers_backlash_that_a_one_way_scan_cannot_measure(tmp_path, bidirectional):
    run = runs.emulate(tmp_path, {"stage": {"backlash_mm": 0.8}}, bidirectional=bidirectional)
    fit = run.summary["depths"][0]["fit"]
    assert abs(fit["x_mm"]) < 2.5 * fit["x_se_mm"] < (0.2 if bidirectional else 0.7)
    assert ("backlash" in " ".join(run.summary["fit"]["unsettled"])) != bidirectional
