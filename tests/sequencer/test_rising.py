"""A run homes before a rise that lost steps could make unsafe."""

import pytest

from tankctl import api
from tests import draws, runs
from tests.sequencer.journalled import began_s, homings

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("stage", ["grbl", "zaber"])
def test_steps_lost_on_the_way_down_cannot_send_the_dipole_into_the_electrode(tmp_path, stage):
    scan = {"depths_mm": [10, 30, 15], "start_mm": -25, "stop_mm": 25, "repeats": 2}
    draw = draws.Draw(api.Protocol(scan=scan), {"stage": {"zaber_encoder": False}}, stage)
    descent_s = began_s(draw.run(tmp_path, "clean"), "set_depth")[1]
    run = draw.having("fault", [{"kind": "z_stall", "at_s": descent_s, "for_s": 3}]).run(tmp_path)
    assert runs.lines(run.folder / "events.jsonl", "collision") == []
    depths_mm = [depth["fit"]["depth_mm"] for depth in run.summary["depths"]]
    assert sorted(depths_mm) == pytest.approx([10, 10, 15], abs=0.5)
    assert runs.codes(run)[0] == "depth_mismatch"


@pytest.mark.parametrize(
    ("depths_mm", "count"),
    [([5, 10, 15], 1), ([15, 10, 5], 1), ([10, 15, 7], 1), ([10, 15, 7, 5], 2)],
)
def test_only_a_rise_that_lost_steps_could_make_unsafe_costs_a_homing(tmp_path, depths_mm, count):
    run = runs.emulate(tmp_path, depths_mm=depths_mm)
    assert homings(run) == count
    planned_s = api.check(tmp_path / "short.toml").duration_s
    # A dry run does not know the controller's homing speed.
    assert planned_s == pytest.approx(run.summary["rig_time_s"], rel=0.05)
