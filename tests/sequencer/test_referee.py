"""What is kept, what is taken again, and when a run ends."""

import random

import pytest

from tankctl import api
from tests import draws, runs
from tests.sequencer import schedules
from tests.sequencer.journalled import began_s, homings, said, taken

pytestmark = pytest.mark.slow


def test_a_sound_bench_whose_centre_was_measured_is_homed_once_and_nothing_is_retaken(clean_run):
    assert (homings(clean_run), len(taken(clean_run))) == (1, 4)


def test_a_stall_that_cancels_an_error_of_centre_is_found(tmp_path):
    scenario = {"truth": {"x_offset_mm": 1}, "stage": {"sticky_x_mm": 60, "sticky_passes": 1}}
    (depth,) = runs.emulate(tmp_path, scenario).summary["depths"]
    assert depth["fit"]["x_mm"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("has_flag", [False, True])
def test_a_stall_like_one_that_was_outvoted_costs_no_sound_traverse(tmp_path, has_flag):
    def run(out, *times_s):
        stalls = [{"kind": "stall", "at_s": at_s, "for_s": 0.02} for at_s in times_s]
        scenario = {"daq": {"index_flag": has_flag}, "fault": stalls}
        first = runs.emulate(tmp_path, scenario, out=out)
        return api.resume(first.folder, figures=False, add_repeats=4)

    first_s = began_s(run("clean"), "set_depth")[0] + 0.7
    second_s = began_s(run("once", first_s), "set_depth")[-1] + 0.7
    twice = run("twice", first_s, second_s)
    (depth,) = twice.summary["depths"]
    assert (depth["repeats"], set(runs.codes(twice)) <= {"lost_steps"}) == (8, True)
    assert twice.summary["traverses"]["retried"] >= 2
    assert depth["fit"]["x_mm"] == pytest.approx(0, abs=0.05)


def test_a_fault_after_a_loss_in_z_does_not_turn_the_failure_into_a_pass(tmp_path):
    def run(out, *faults):
        return runs.emulate(tmp_path, {"fault": list(faults)}, out=out, depths_mm=[5, 10])

    descent_s = began_s(run("clean"), "set_depth")[-1]
    stall = {"kind": "z_stall", "at_s": descent_s + 0.1, "for_s": 0.1}
    last_s = began_s(run("stalled", stall), "traverse")[-1]
    both = run("both", stall, {"kind": "daq_overflow", "at_s": last_s + 1, "for_s": 1})
    assert (runs.codes(both)[0], "bench_changed" in runs.codes(both)) == ("depth_mismatch", True)


# On the third, a first fit of a deep source sticks, so that a wrong wiring could fit better.
# On the fourth, a peak between the drive's cycles looks like noise in one direction only.
@pytest.mark.parametrize("seed", [0, 1, 100_141, 900_062])
def test_a_random_protocol_on_a_healthy_bench_needs_no_retake(tmp_path, seed):
    summary = draws.any_run(seed).run(tmp_path).summary
    assert (summary["status"], summary["traverses"]["retried"]) == ("complete", 0)


@pytest.mark.parametrize("seed", [660_115, 660_175, 1_810_132], ids=["hum", "noise", "all hum"])
def test_a_faint_short_profile_is_not_taken_for_a_bench_that_moves(tmp_path, seed):
    run = draws.any_run(seed).run(tmp_path)
    assert len(taken(run)) == run.summary["traverses"]["planned"]
    assert not {"poor_repeatability", "bench_changed"} & set(runs.codes(run))


@pytest.mark.parametrize(
    ("traverse", "for_s"),
    [(-0.9, 0.1), (0.3, 0.3), (0.96, 0.07), (1.5, 0.03), (2.95, 0.07), (3.8, 0.4)],
    ids=["approach", "first", "first, late", "half a millimetre", "third, late", "last, late"],
)
def test_a_stall_anywhere_is_found_in_the_data(tmp_path, clean_run, traverse, for_s):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("stall", traverse, for_s)]})
    assert said(run, "fault") == []
    assert 1 <= run.summary["set_aside"] <= 2
    runs.assert_whole_and_equal(run, clean_run)


def test_what_is_set_aside_stays_in_view(tmp_path):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("stall", 2.15, 0.2)]})
    (revoked,) = runs.journal(run.folder, "revoked")
    assert revoked["repeat"] == 3
    assert "shifted by +3" in revoked["message"]
    assert (run.folder / "rejected" / revoked["file"]).exists()
    (depth,) = api.open_run(run.folder).summary["depths"]
    with_it, without = (
        each["tripolar"] for each in (depth["with_set_aside"]["estimators"], depth["estimators"])
    )
    assert with_it["correlation"] < without["correlation"] - 0.02
    assert len(run.samples(8, 4)) > 0


def test_steps_lost_between_depths_lead_to_a_homing(tmp_path):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("stall", 3.95, 0.07)]}, depths_mm=[8, 14])
    x_mm = [depth["fit"]["x_mm"] for depth in run.summary["depths"]]
    assert (homings(run) > 1, x_mm) == (True, pytest.approx([0, 0], abs=0.05))


def test_a_stall_at_the_very_end_of_a_depth_is_taken_again_once_the_next_depth_shows_it(tmp_path):
    draw = draws.any_run(287_577)  # three repeats at 3 mm, and then 4 mm
    clean = draw.run(tmp_path, "clean")
    stall = {"kind": "stall", "at_s": began_s(clean, "check")[2] - 0.35, "for_s": 0.2}
    run = draw.having("fault", [stall]).run(tmp_path)
    assert runs.departure(run, clean) < 6
    assert [depth_mm for depth_mm, _ in taken(run)].count(3) == 4
    assert "the next traverse is shifted" in said(run, "revoked")[0]
    assert run.summary["set_aside"] == 2


def test_a_stall_on_the_way_to_a_depth_with_no_whole_peak_is_found(tmp_path):
    seed = 7_200_976
    assert schedules.survive(tmp_path, seed, schedules.Reference(tmp_path, seed)) == "equal"


@pytest.mark.parametrize("seed", [7_800_084, 42_400_481], ids=["many repeats", "few repeats"])
def test_a_stall_that_is_just_too_small_to_retake_is_named(tmp_path, seed):
    assert schedules.survive(tmp_path, seed, schedules.Reference(tmp_path, seed)) == "flagged"


@pytest.mark.parametrize("seed", [2_500_843, 2_500_999])
def test_a_stall_in_a_flat_tail_is_found_though_a_homing_follows(tmp_path, seed):
    assert schedules.survive(tmp_path, seed, schedules.Reference(tmp_path, seed)) == "equal"


def test_a_burst_of_noise_in_part_of_a_traverse_has_it_taken_again(tmp_path):
    draw = draws.any_run(325_093)
    burst = {"kind": "noise_burst", "at_s": 14, "for_s": 7}  # to the end of the first
    run = draw.having("fault", [burst]).run(tmp_path)
    assert "repeat 1: it is far noisier" in said(run, "revoked")[0]
    assert runs.departure(run, draw.run(tmp_path, "clean")) < 6


def test_a_traverse_that_is_set_aside_for_its_noise_is_not_called_shifted(tmp_path):
    burst = {"kind": "noise_burst", "at_s": runs.FIRST_TRAVERSE_S + 2 * runs.TRAVERSE_S + 0.3}
    run = runs.emulate(tmp_path, {"fault": [burst | {"for_s": 0.3}]})
    assert said(run, "revoked") == [
        "Revoked depth 8 mm, repeat 3: it is far noisier than the others."
    ]


def test_a_loss_in_z_too_small_to_change_a_deep_profiles_shape_is_named(tmp_path):
    lost = [{"kind": "z_stall", "at_s": 24.03, "for_s": 0.5}]  # at the end of the second approach
    run = draws.any_run(387_688).having("fault", lost).run(tmp_path)
    (finding,) = (each for each in run.summary["findings"] if each["code"] == "bench_changed")
    assert "when the stage was homed" in finding["message"]


@pytest.mark.parametrize(
    ("seed", "kind", "nth", "where"),
    [(388_016, "stall", 2, "At 30 mm"), (388_131, "z_stall", 0, "At 15 mm")],
    ids=["in x", "in z"],
)
def test_a_depth_taken_far_from_its_place_is_not_put_down_to_hum(tmp_path, seed, kind, nth, where):
    draw = draws.any_run(seed).scanning(repeats=1)  # so that no homing mends it
    fault = {
        "kind": kind,
        "at_s": began_s(draw.run(tmp_path, "clean"), "set_depth")[nth],
        "for_s": 9,
    }
    first = draw.having("fault", [fault]).run(tmp_path).summary["findings"][0]
    assert (first["code"], first["severity"]) == ("low_signal", "error")
    assert first["message"].startswith(f"{where} the signal is under a quarter")


@pytest.mark.parametrize(
    ("seed", "table", "values"),
    [
        (2_900_141, "fault", [{"kind": "stall", "at_s": 80.0717, "for_s": 0.07257}]),
        (2_900_073, "stage", {"sticky_x_mm": -6.1, "sticky_passes": 2, "sticky_loss_mm": 0.93}),
    ],
    ids=["just past the limit", "one repeat, and two losses that cancel before the flag"],
)
def test_a_depth_that_is_out_of_place_in_x_is_named(tmp_path, seed, table, values):
    run = draws.any_run(seed).having(table, values).run(tmp_path)
    assert "x differs from depth to depth" in run.summary["findings"][0]["message"]


def test_backlash_between_lone_traverses_is_not_taken_for_a_depth_out_of_place(tmp_path):
    run = runs.emulate(tmp_path, {"stage": {"backlash_mm": 0.8}}, depths_mm=[8, 12, 16], repeats=1)
    assert "bench_changed" not in runs.codes(run)


def test_a_depth_at_the_rail_is_not_called_noisy(tmp_path):
    draw = draws.sensible_run(2_630_080).having("truth", {"depth_error_mm": -1.6})
    assert runs.codes(draw.run(tmp_path)) == ["clipping"]


def test_steps_lost_in_z_between_depths_are_named(tmp_path):
    lost = {"kind": "z_stall", "at_s": runs.FIRST_TRAVERSE_S + 4 * runs.TRAVERSE_S + 0.1}
    run = runs.emulate(tmp_path, {"fault": [lost | {"for_s": 0.06}]}, depths_mm=[8, 14])
    assert "Check the Z axis" in run.summary["findings"][0]["message"]


@pytest.mark.parametrize(
    ("scenario", "is_in_doubt"),
    [
        ({"fault": [{"kind": "z_stall", "at_s": 5.5, "for_s": 0.2}]}, True),
        ({"truth": {"depth_error_mm": 3, "x_offset_mm": 1}}, False),  # it homes twice
        ({"truth": {"depth_error_mm": -2}}, False),
    ],
)
def test_one_homing_is_no_ground_for_raising_the_dipole(tmp_path, scenario, is_in_doubt):
    first = runs.emulate(tmp_path, scenario).summary["findings"][0]
    assert (first["code"], "z_surface_mm =" in first["message"]) == ("depth_mismatch", True)
    assert ("could then make it strike" in first["message"]) == is_in_doubt


def test_steps_lost_at_one_depth_do_not_call_for_a_new_surface_in_the_rig_file(tmp_path):
    lost = [runs.fault("z_stall", 4.04, 0.065)]
    first = runs.emulate(tmp_path, {"fault": lost}, depths_mm=[8, 14]).summary["findings"][0]
    assert (first["code"], "z_surface_mm =" in first["message"]) == ("depth_mismatch", False)


def test_a_long_noisy_start_uses_up_no_retakes(tmp_path):
    noisy = {"fault": [runs.fault("noise_burst", -1, 35)], "daq": {"rate_hz": 2000}}
    run = runs.emulate(tmp_path, noisy, repeats=10)
    assert run.summary["set_aside"] > 5
    assert (run.summary["depths"][0]["repeats"], runs.codes(run)) == (10, [])


@pytest.mark.parametrize(("repeats", "is_qualified"), [(1, True), (4, False)])
def test_an_offset_that_nothing_vouches_for_says_so(tmp_path, repeats, is_qualified):
    run = runs.emulate(tmp_path, {"truth": {"x_offset_mm": 6}}, repeats=repeats)
    message = run.summary["findings"][0]["message"]
    assert "Centre it under the scan" in message
    assert ("the x part may be lost steps" in message) == is_qualified


def test_an_offset_at_one_depth_alone_is_no_reason_to_move_the_dipole(tmp_path):
    scan = runs.SHORT_SCAN | {"depths_mm": [8, 14], "repeats": 1, "bidirectional": False}
    draw = draws.Draw(api.Protocol(scan=scan), {})
    returning_s = began_s(draw.run(tmp_path, "clean"), "set_depth")[-1] + 0.4
    stall = {"kind": "stall", "at_s": returning_s, "for_s": 0.15}
    finding = draw.having("fault", [stall]).run(tmp_path).summary["findings"][0]
    assert finding["code"] == "off_centre"
    assert "check X for lost steps" in finding["message"]
    assert "x_centre_mm" not in finding["message"]


def test_a_depth_at_the_rail_does_not_make_the_others_seem_noisy(tmp_path):
    railed = {"fault": [runs.fault("clipping", 4.2, 1000)], "daq": {"rate_hz": 2000}}
    assert runs.codes(runs.emulate(tmp_path, railed, depths_mm=[8, 14])) == ["clipping"]


@pytest.mark.parametrize(
    ("scenario", "code", "most_retried"),
    [
        ({"truth": {"x_offset_mm": 6}}, "off_centre", 0),
        ({"truth": {"offsets_mv": [197.5, 0, 0], "offset_drift_mv": 0}}, "clipping", 5),
        ({"truth": {"noise_uv": 20_000}}, "low_signal", 0),
        ({"truth": {"signal_drift_percent_min": 100}}, "drift", 2),
        ({"stage": {"sticky_x_mm": 5}}, "lost_steps", 0),
        ({"stage": {"backlash_mm": 1.5}}, None, 0),
    ],
    ids=str,
)
def test_a_steady_defect_is_a_finding_and_the_run_ends(tmp_path, scenario, code, most_retried):
    run = runs.emulate(tmp_path, scenario)
    assert run.summary["status"] == "complete"
    assert run.summary["traverses"]["retried"] <= most_retried
    assert (None if run.passed else runs.codes(run)[0]) == code


def test_a_sticky_place_that_has_cleared_stays_clear_when_the_run_is_resumed(tmp_path):
    sticky = {"stage": {"sticky_x_mm": 5, "sticky_passes": 1}}
    with pytest.raises(KeyboardInterrupt):
        runs.emulate(tmp_path, sticky, on_progress=runs.interrupt_after(1))
    run = api.resume(tmp_path / "run", figures=False)
    assert len(runs.lines(run.folder / "events.jsonl", "stuck")) == 1
    assert run.summary["depths"][0]["fit"]["x_mm"] == pytest.approx(0, abs=0.1)


def test_a_burst_over_a_third_of_a_short_traverse_is_measured_at_its_true_size(tmp_path):
    burst = [{"kind": "noise_burst", "at_s": 10.09, "for_s": 2.1}]
    run = draws.any_run(388_162).having("fault", burst).run(tmp_path)
    (reason,) = said(run, "revoked")
    assert "far noisier" in reason


def test_a_burst_at_the_end_of_a_lone_traverse_is_named(tmp_path):
    burst = [{"kind": "noise_burst", "at_s": 10.96, "for_s": 0.545}]
    assert "noise_rose" in runs.codes(draws.any_run(388_110).having("fault", burst).run(tmp_path))


def test_a_clipped_traverse_is_taken_again_at_once(tmp_path):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("clipping", 0.5, 0.1)]}, repeats=1)
    assert (run.passed, len(said(run, "rejected")), taken(run)) == (True, 1, [(8, 1)])


def test_a_depth_that_never_agrees_keeps_what_it_has_when_its_budget_is_spent(tmp_path):
    chance = random.Random(0)
    stalls = [runs.fault("stall", n / 3, chance.uniform(0.05, 0.3)) for n in range(120)]
    scenario = {"fault": stalls, "daq": {"rate_hz": 2000}}
    run = runs.emulate(tmp_path, scenario, repeats=2, tables={"accept": {"stop_early": False}})
    assert (run.summary["status"], len(taken(run))) == ("complete", 7)
    assert "repeats_disagree" in runs.codes(run)
    assert len(taken(api.resume(run.folder, figures=False))) == 7


def test_backlash_with_two_repeats_is_confirmed_once_and_not_for_each_depth(tmp_path):
    backlash = {"stage": {"backlash_mm": 0.6}, "daq": {"rate_hz": 2000}}
    alone = runs.emulate(tmp_path, backlash, repeats=2)
    both = runs.emulate(tmp_path, backlash, repeats=2, depths_mm=[8, 12], out="both")
    assert (len(taken(alone)), len(taken(both))) == (4, 4)
    assert "position_unchecked" not in runs.codes(alone) + runs.codes(both)


@pytest.mark.parametrize("for_s", [0.05, 2.6], ids=["for a moment", "for a whole traverse"])
def test_the_shunt_shows_a_lost_drive(tmp_path, for_s):
    lost = runs.fault("drive_open", 0.99 if for_s > 1 else 1.1, for_s)
    run = runs.emulate(tmp_path, {"fault": [lost]}, repeats=2)
    assert "the drive current fell" in said(run, "rejected")[0]
    assert (run.passed, len(taken(run))) == (True, 2)


def test_a_drive_lost_for_good_is_never_averaged(tmp_path):
    run = runs.emulate(
        tmp_path, {"fault": [runs.fault("drive_open", 2, 5000)], "daq": {"rate_hz": 2000}}
    )
    assert (run.exit_status, run.summary["traverses"]["done"]) == (3, 2)
    assert "Check the leads" in run.summary["stopped"]


@pytest.mark.parametrize("stop_after", [1, 3, 4])
def test_a_resumed_run_decides_as_an_unbroken_one(tmp_path, stop_after):
    scenario = {"fault": [runs.fault("stall", 0.3, 0.1)], "daq": {"rate_hz": 2000}}
    whole = runs.emulate(tmp_path, scenario, out="whole")
    with pytest.raises(api.Interrupted):
        runs.emulate(tmp_path, scenario, on_progress=runs.interrupt_after(stop_after))
    resumed = api.resume(tmp_path / "run", figures=False)
    assert taken(resumed) == taken(whole)
    assert runs.raw_files(resumed.folder).keys() == runs.raw_files(whole.folder).keys()
