"""What the index flag catches and measures in a whole run."""

import pytest

from tankctl import api
from tests import draws, runs
from tests.sequencer import schedules
from tests.sequencer.journalled import said, taken

pytestmark = pytest.mark.slow

FLAG = {"daq": {"index_flag": True}}


@pytest.mark.parametrize("stage", ["grbl", "zaber"])
@pytest.mark.parametrize("at", [-0.9, 0.3, 0.8], ids=["approach", "before it", "after it"])
def test_the_index_flag_catches_a_stall_in_a_lone_traverse(tmp_path, stage, at):
    protocol = api.Protocol(scan=runs.SHORT_SCAN | {"repeats": 1})
    draw = draws.Draw(protocol, FLAG | {"stage": {"zaber_encoder": False}}, stage)
    clean = draw.run(tmp_path, "clean")
    ended_s = runs.journal(clean.folder, "traverse")[0]["t"]
    arrived_s = runs.journal(clean.folder, "state")[3]["t"]  # the end of the approach
    at_s = (
        arrived_s - (0.5 if stage == "zaber" else 1.5)
        if at < 0
        else ended_s - (1 - at) * runs.TRAVERSE_S
    )
    run = draw.having("fault", [{"kind": "stall", "at_s": at_s, "for_s": 0.03}]).run(tmp_path)
    assert "index flag" in said(run, "revoked")[0]
    assert "position_unchecked" not in runs.codes(run) + runs.codes(clean)
    assert ("lost_steps" in runs.codes(run), "lost_steps" in runs.codes(clean)) == (at < 0.5, False)
    runs.assert_whole_and_equal(run, clean)


def test_the_index_flag_measures_backlash_that_the_profiles_cannot(tmp_path):
    scenario = {"daq": {"index_flag": True, "index_inverted": True}, "stage": {"backlash_mm": 0.6}}
    run = runs.emulate(tmp_path, scenario, repeats=1, depths_mm=[8, 12])
    assert run.summary["direction_lag_mm"] == pytest.approx(0.3, abs=0.02)


def test_a_dead_index_flag_is_named_and_vouches_for_nothing(tmp_path):
    run = runs.emulate(tmp_path, {"daq": {"index_flag": True, "index_dead": True}}, repeats=1)
    assert {"index_flag", "position_unchecked"} <= set(runs.codes(run))
    assert len(taken(run)) == 1


def test_repeats_from_one_homing_do_not_outvote_an_earlier_one_at_the_true_depth(tmp_path):
    # A stall in X leads to a homing, after which Z stalls, and the flag cannot see that.
    clean = schedules.Reference(tmp_path, 7_900_247)
    assert schedules.survive(tmp_path, 7_900_247, clean) in ("equal", "resumed")
