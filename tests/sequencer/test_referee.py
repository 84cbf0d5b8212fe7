"""What is kept, what is taken again, and when a run ends."""

import random

import pytest

from tankctl import api
from tests import draws, runs
from tests.sequencer import schedules

pytestmark = pytest.mark.slow

FLAG = {"daq": {"index_flag": True}}


def said(run, event):
    return [entry["message"] for entry in runs.journal(run.folder, event)]


def homings(run):
    return sum(entry["state"] == "home" for entry in runs.journal(run.folder, "state"))


def taken(run):
    return [(entry["depth_mm"], entry["repeat"]) for entry in runs.journal(run.folder, "traverse")]


def test_a_sound_bench_whose_centre_was_measured_is_homed_once_and_nothing_is_retaken(clean_run):
    assert (homings(clean_run), len(taken(clean_run))) == (1, 4)


def test_a_stall_that_cancels_an_error_of_centre_is_found(tmp_path):
    scenario = {"truth": {"x_offset_mm": 1}, "stage": {"sticky_x_mm": 60, "sticky_passes": 1}}
    (depth,) = runs.emulate(tmp_path, scenario).summary["depths"]
    assert depth["fit"]["x_mm"] == pytest.approx(1, abs=0.1)


# On the third, a first fit of a deep source sticks, so that a wrong wiring could fit better.
# On the fourth, a peak between the drive's cycles looks like noise in one direction only.
@pytest.mark.parametrize("seed", [0, 1, 100_141, 900_062])
def test_a_random_protocol_on_a_healthy_bench_needs_no_retake(tmp_path, seed):
    summary = draws.any_run(seed).run(tmp_path).summary
    assert (summary["status"], summary["traverses"]["retried"]) == ("complete", 0)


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
    seed = 2_300_617
    clean = schedules.Reference(tmp_path, seed)
    assert schedules.survive(tmp_path, seed, clean) == "equal"
    run = api.open_run(tmp_path / f"run{seed}")
    assert [depth_mm for depth_mm, _ in taken(run)].count(3) == 4
    assert "the next traverse is shifted" in said(run, "revoked")[0]
    assert run.summary["set_aside"] == 2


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
    ("seed", "schedule", "where"),
    [
        (388_016, [("z_stall", 32.63, 5.857), ("stall", 43.01, 13.439)], "At 30 mm"),
        (388_131, [("drive_open", 35.63, 1.231), ("z_stall", 49.03, 17.138)], "At 10 and 25 mm"),
    ],
    ids=["in x", "in z"],
)
def test_a_depth_taken_far_from_its_place_is_not_put_down_to_hum(tmp_path, seed, schedule, where):
    faults = [{"kind": kind, "at_s": at_s, "for_s": for_s} for kind, at_s, for_s in schedule]
    first = draws.any_run(seed).having("fault", faults).run(tmp_path).summary["findings"][0]
    assert (first["code"], first["severity"]) == ("low_signal", "error")
    assert first["message"].startswith(f"{where} the signal is under a quarter")


def test_steps_lost_in_z_between_depths_are_named(tmp_path):
    lost = {"kind": "z_stall", "at_s": runs.FIRST_TRAVERSE_S + 4 * runs.TRAVERSE_S + 0.1}
    run = runs.emulate(tmp_path, {"fault": [lost | {"for_s": 0.06}]}, depths_mm=[8, 14])
    assert "Check the Z axis" in run.summary["findings"][0]["message"]


@pytest.mark.parametrize(
    ("scenario", "code", "most_retried"),
    [
        ({"truth": {"x_offset_mm": 6}}, "off_centre", 0),
        ({"truth": {"offsets_mv": [197.5, 0, 0], "offset_drift_mv": 0}}, "clipping", 5),
        ({"truth": {"noise_uv": 20_000}}, "low_signal", 0),
        ({"truth": {"signal_drift_percent_min": 100}}, "drift", 2),
        ({"stage": {"sticky_x_mm": 5}}, "model_mismatch", 0),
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


@pytest.mark.parametrize("stop_after", [1, 3, 4])
def test_a_resumed_run_decides_as_an_unbroken_one(tmp_path, stop_after):
    scenario = {"fault": [runs.fault("stall", 0.3, 0.1)], "daq": {"rate_hz": 2000}}
    whole = runs.emulate(tmp_path, scenario, out="whole")
    with pytest.raises(api.Interrupted):
        runs.emulate(tmp_path, scenario, on_progress=runs.interrupt_after(stop_after))
    resumed = api.resume(tmp_path / "run", figures=False)
    assert taken(resumed) == taken(whole)
    assert runs.raw_files(resumed.folder).keys() == runs.raw_files(whole.folder).keys()


def test_a_depth_ends_once_its_error_is_small_enough(tmp_path, cli):
    scenario = {"truth": {"noise_uv": 60}, "daq": {"rate_hz": 2000}}
    run = runs.emulate(tmp_path, scenario, depths_mm=[6, 13, 16], repeats=12, target_se_percent=0.3)
    shallow, middle, deep = (depth["repeats"] for depth in run.summary["depths"])
    assert (shallow, middle % 2, deep) == (4, 0, 12)
    assert 4 < middle < 12
    rows = run.profiles[run.profiles.depth_mm == 13]
    assert 0.2 < 100 * (rows.tripolar_se**2).mean() ** 0.5 / rows.tripolar.abs().max() < 0.3
    assert run.summary["status"] == "complete"
    assert f"{16 + middle} of {16 + middle}" in cli("status", run.folder).out


def test_a_finished_run_takes_more_repeats(finished, cli):
    before = runs.raw_files(finished)
    assert cli("resume", finished, "--add-repeats", 2, "--no-figures").status == 0
    run = api.open_run(finished)
    assert (run.summary["depths"][0]["repeats"], run.summary["traverses"]["planned"]) == (6, 6)
    assert runs.journal(finished, "extended")[0]["added"] == 2
    assert before.items() < runs.raw_files(finished).items()
    assert "Give from 1 to" in cli("resume", finished, "--add-repeats", -1).err


def test_an_unfinished_run_is_not_extended(finished):
    next((finished / "raw").iterdir()).unlink()
    with pytest.raises(api.InputError, match="not finished"):
        api.resume(finished, add_repeats=2)
    assert runs.journal(finished, "extended") == []


def test_check_warns_of_too_few_cycles_across_the_peak():
    def warnings(speed_mm_s):
        scan = {"depths_mm": [5, 15], "speed_mm_s": speed_mm_s}
        return " ".join(api.check(api.Protocol(scan=scan, drive={"frequency_hz": 37})).warnings)

    assert "resolve the peak at 5 mm" in warnings(40)
    assert "resolve" not in warnings(30)


@pytest.mark.parametrize(
    ("truth", "code"),
    [({"wiring": [0, 2, 1]}, "swapped_channels"), ({"gains": [1, 0, 1]}, "dead_channel")],
)
def test_a_wiring_error_stops_the_run_at_once(tmp_path, truth, code):
    run = runs.emulate(tmp_path, {"truth": truth}, repeats=20)
    assert (run.exit_status, run.summary["traverses"]["done"]) == (1, 2)
    assert runs.codes(run) == [code]
    runs.assert_left_safe(run.folder)

    before = runs.raw_files(run.folder)
    api.resume(run.folder, figures=False)
    assert not before.keys() & runs.raw_files(run.folder).keys()


def test_the_early_stop_can_be_turned_off(tmp_path):
    tables = {"accept": {"stop_early": False}}
    run = runs.emulate(tmp_path, {"truth": {"wiring": [1, 0, 2]}}, tables=tables)
    assert (run.exit_status, run.summary["status"]) == (1, "complete")
    assert runs.codes(run) == ["swapped_channels"]


@pytest.mark.parametrize("seed", [0, 4, 13])
def test_hum_that_beats_with_the_drive_is_named_and_not_taken_for_stalls(tmp_path, seed):
    humming = {"truth": {"hum_uv": 25_000, "mains_hz": 50}}
    run = runs.emulate(tmp_path, humming, depths_mm=[20], seed=seed)
    assert (run.summary["traverses"]["retried"], runs.codes(run)[0]) == (0, "mains_hum")


@pytest.mark.parametrize("seed", [630_084, 630_116])
def test_the_slow_beat_of_a_harmonic_is_not_taken_for_drift(tmp_path, seed):
    assert runs.codes(draws.any_run(seed).run(tmp_path)) == ["mains_hum"]


def test_hum_3_hz_from_a_slow_scans_drive_is_taken_out(tmp_path):
    draw = draws.any_run(130_070)
    run, quiet = draw.run(tmp_path), draw.having("truth", {"hum_uv": 0}).run(tmp_path, "quiet")
    assert runs.codes(run) == runs.codes(quiet)
    assert runs.departure(run, quiet) < 6


@pytest.mark.parametrize(
    ("seed", "severity"), [(130_098, "error"), (150_281, "error"), (130_253, "warning")]
)
def test_a_drive_near_the_mains_is_named_and_not_taken_for_a_fault_of_the_tank(
    tmp_path, seed, severity
):
    first = draws.any_run(seed).run(tmp_path).summary["findings"][0]
    assert (first["code"], first["severity"]) == ("mains_hum", severity)
    assert "A tone near the drive's frequency" in first["message"]


@pytest.mark.parametrize(
    ("repeats", "stage", "seed"), [(1, "zaber", 190_078), (3, "grbl", 12), (3, "grbl", 22)]
)
def test_a_strong_beat_of_hum_is_not_taken_for_wrong_wiring(tmp_path, repeats, stage, seed):
    draw = draws.any_run(190_078)  # its drive is 2 Hz from the mains
    scan = draw.protocol.scan.model_copy(update={"repeats": repeats})
    protocol = draw.protocol.model_copy(update={"scan": scan})
    run = draws.Draw(protocol, draw.scenario, stage, seed).run(tmp_path)
    assert (run.summary["status"], runs.codes(run)[0]) == ("complete", "mains_hum")


@pytest.mark.parametrize(
    "seed", [130_212, 190_105, 190_182, 190_255, 200_020, 200_266, 510_055, 510_769]
)
def test_a_short_scan_of_a_sound_bench_passes_with_the_right_depths(tmp_path, seed):
    draw = draws.any_run(seed)
    run, error_mm = draw.run(tmp_path), draw.scenario["truth"]["depth_error_mm"]
    assert run.passed
    for depth in run.summary["depths"]:
        assert depth["fit"]["depth_mm"] == pytest.approx(depth["depth_mm"] + error_mm, abs=0.3)


def test_a_wiring_stop_after_a_resume_costs_only_that_attempts_traverses(tmp_path):
    folder = tmp_path / "run"
    with pytest.raises(api.Interrupted):
        runs.emulate(tmp_path, depths_mm=[8, 12], on_progress=runs.interrupt_after(4))
    kept = runs.raw_files(folder)
    swapped = runs.resume_on(folder, {"truth": {"wiring": [0, 2, 1]}})
    assert "swapped_channels" in swapped.summary["stopped"]
    assert runs.resume_on(folder, {}).passed
    assert kept.items() < runs.raw_files(folder).items()


def test_a_dipole_too_deep_to_show_the_wiring_is_not_blamed_on_it(tmp_path):
    assert runs.codes(runs.emulate(tmp_path, seed=5, depths_mm=[79], repeats=2)) == ["low_signal"]


@pytest.mark.parametrize("stage", ["grbl", "zaber"])
def test_steps_lost_on_the_way_down_cannot_send_the_dipole_into_the_electrode(tmp_path, stage):
    scan = {"depths_mm": [10, 30, 15], "start_mm": -25, "stop_mm": 25, "repeats": 2}
    draw = draws.Draw(api.Protocol(scan=scan), {"stage": {"zaber_encoder": False}}, stage)
    states = runs.journal(draw.run(tmp_path, "clean").folder, "state")
    descent_s = [entry["t"] for entry in states if entry["state"] == "set_depth"][1]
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
