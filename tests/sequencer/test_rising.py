"""A run makes no rise that lost steps, or too little water, could make unsafe."""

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


@pytest.mark.parametrize(("error_mm", "repeats"), [(-6, 2), (-6, 1), (-12, 2)])
def test_a_dipole_that_is_seen_to_be_too_shallow_is_not_raised(tmp_path, error_mm, repeats):
    low_water = {"truth": {"depth_error_mm": error_mm}}
    run = runs.emulate(tmp_path, low_water, depths_mm=[15, 10, 5], repeats=repeats)
    for attempt in (run, api.resume(run.folder, figures=False)):
        assert attempt.exit_status == 3
        assert "could strike the electrode" in attempt.summary["stopped"]
    runs.assert_left_safe(run.folder)


@pytest.mark.parametrize("first_mm", [15, 25, 35])
@pytest.mark.parametrize("front_end", ["differences", "tripolar"])
def test_the_vaguer_fit_from_a_preamplifier_bars_the_rise_too(tmp_path, front_end, first_mm):
    daq = {"front_end": front_end, "amplifier_gain": 10, "range_v": 10}
    bench = {"truth": {"depth_error_mm": -6}, "daq": daq}
    run = runs.emulate(tmp_path, bench, depths_mm=[first_mm, 5], repeats=2)
    assert "could strike the electrode" in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


def test_a_sharp_fit_bars_the_rise_without_a_sounding(tmp_path):
    run = runs.emulate(tmp_path, {"truth": {"depth_error_mm": -6}}, depths_mm=[25, 5], repeats=2)
    assert (run.exit_status, runs.journal(run.folder, "sounding")) == (3, [])


def test_a_dipole_that_is_too_shallow_but_has_room_is_raised(tmp_path):
    run = runs.emulate(tmp_path, {"truth": {"depth_error_mm": -7}}, depths_mm=[20, 14], repeats=2)
    assert (run.summary["status"], runs.codes(run)[0]) == ("complete", "depth_mismatch")


@pytest.mark.parametrize(
    ("depths_mm", "error_mm", "strikes"),
    [([10, 5], -8, 0), ([20, 8, 3], -7, 0), ([5, 10], -6, 1), ([5], -6, 1)],
)
def test_a_dipole_that_clips_near_the_surface_does_not_rise_there_again(
    tmp_path, depths_mm, error_mm, strikes
):
    low_water = {"truth": {"depth_error_mm": error_mm}}
    run = runs.emulate(tmp_path, low_water, depths_mm=depths_mm, repeats=2)
    for attempt in (run, api.resume(run.folder, figures=False)):
        assert attempt.exit_status == 3
        assert "could strike the electrode" in attempt.summary["stopped"]
    assert len(runs.lines(run.folder / "events.jsonl", "collision")) == strikes
    assert ("Inspect the electrode" in run.summary["stopped"]) == bool(strikes)


@pytest.mark.parametrize(("depths_mm", "strikes"), [([4, 30], 1), ([30, 4], 0)])
def test_a_vague_sounding_bars_a_rise_once_a_rail_or_another_bears_it_out(
    tmp_path, depths_mm, strikes
):
    low_water, disc = {"truth": {"depth_error_mm": -4}}, {"electrode": {"elements_mm": [[0, 5]]}}
    scan = {"depths_mm": depths_mm, "start_mm": -10, "stop_mm": 10, "repeats": 2}
    run = runs.emulate(tmp_path, low_water, tables=disc, **scan)
    assert "could strike the electrode" in run.summary["stopped"]
    assert len(runs.lines(run.folder / "events.jsonl", "collision")) == strikes
    assert ("Inspect the electrode" in run.summary["stopped"]) == bool(strikes)
    assert len(runs.journal(run.folder, "sounding")) == 2 - strikes


@pytest.mark.parametrize("error_mm", [-12, -15])
def test_a_sounding_keeps_clear_of_the_surface_itself(tmp_path, error_mm):
    low_water = {"truth": {"depth_error_mm": error_mm}}
    run = runs.emulate(tmp_path, low_water, depths_mm=[60, 5], repeats=2)
    assert "could strike the electrode" in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


@pytest.mark.parametrize(
    ("seed", "depths_mm", "error_mm"),
    [
        (5_180_177, [12, 8], -10.4),
        (5_180_149, [15, 5], -6.6),
        (5_180_057, [20, 3], -3.4),
        (5_500_127, [12, 5], -5.2),
    ],
    ids=[
        "a vague scan",
        "a scan from too far below",
        "two vague soundings that agree",
        "an unsure scan",
    ],
)
def test_soundings_settle_a_doubt_that_no_one_scan_can(tmp_path, seed, depths_mm, error_mm):
    draw = draws.few_channel_run(seed)
    draw = draw.scanning(depths_mm=depths_mm, repeats=min(draw.protocol.scan.repeats, 2))
    run = draw.having("truth", {"depth_error_mm": error_mm}).run(tmp_path)
    assert "could strike the electrode" in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


@pytest.mark.parametrize(("error_mm", "status"), [(0, "complete"), (-4, "incomplete")])
def test_soundings_under_hum_bar_a_rise_only_if_the_scan_showed_no_room(tmp_path, error_mm, status):
    draw = draws.humming_run(5_400_308).scanning(depths_mm=[20, 3], repeats=2)
    run = draw.having("truth", {"depth_error_mm": error_mm}).run(tmp_path)
    assert "no dipole" in runs.journal(run.folder, "sounding")[0]["message"]
    assert run.summary["status"] == status
    runs.assert_left_safe(run.folder)


def with_a_fault_in_its_sounding(folder, kind, after_s, for_s, error_mm=-6, daq=None):
    scan = runs.SHORT_SCAN | {"depths_mm": [50, 5], "repeats": 2}
    bench = {"truth": {"depth_error_mm": error_mm}, "daq": daq or {}}
    draw = draws.Draw(api.Protocol(scan=scan), bench)
    sounded_s = runs.journal(draw.run(folder, "clean").folder, "sounding")[0]["t"]
    fault = {"kind": kind, "at_s": sounded_s - runs.TRAVERSE_S + after_s, "for_s": for_s}
    return draw.having("fault", [fault]).run(folder)


@pytest.mark.parametrize(
    ("kind", "after_s", "for_s"),
    [
        ("stall", 1.2, 0.3),
        ("clipping", 1, 0.3),
        ("clipping", -1, 60),
        ("drive_open", -1, 9),
        ("drive_open", -1, 60),
    ],
)
def test_a_fault_in_a_sounding_does_not_clear_the_rise(tmp_path, kind, after_s, for_s):
    run = with_a_fault_in_its_sounding(tmp_path, kind, after_s, for_s)
    assert "could strike the electrode" in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


def test_without_a_shunt_soundings_that_show_no_dipole_clear_no_rise(tmp_path):
    run = with_a_fault_in_its_sounding(tmp_path, "drive_open", -1, 30, daq={"shunt": False})
    assert "showed no dipole" in runs.journal(run.folder, "fault")[0]["message"]
    assert "could strike the electrode" in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


@pytest.mark.parametrize(
    ("kind", "cause"), [("drive_open", "the drive current fell"), ("clipping", "for room clipped")]
)
def test_a_run_whose_soundings_all_fail_gives_up_without_rising(tmp_path, kind, cause):
    run = with_a_fault_in_its_sounding(tmp_path, kind, -1, 10_000)
    assert run.exit_status == 3
    assert cause in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


def test_a_second_rail_bars_a_depth_whose_soundings_understate_the_error(tmp_path):
    draw = draws.few_channel_run(5_550_001).scanning(depths_mm=[20, 3], speed_mm_s=5)
    run = draw.having("truth", {"depth_error_mm": -3.4}).run(tmp_path)
    assert "was not raised to 3 mm again" in run.summary["stopped"]
    assert len(runs.lines(run.folder / "events.jsonl", "collision")) == 2


def test_a_dead_drive_does_not_pass_for_hum_where_the_scan_showed_room(tmp_path):
    run = with_a_fault_in_its_sounding(tmp_path, "drive_open", -1, 30, 0, {"shunt": False})
    assert "showed no dipole" in runs.journal(run.folder, "fault")[0]["message"]
    assert run.summary["status"] == "complete"


def test_a_bench_with_room_goes_on_once_its_soundings_work_again(tmp_path):
    run = with_a_fault_in_its_sounding(tmp_path, "clipping", -1, 60, error_mm=0)
    assert run.summary["status"] == "complete"
    told = [entry["message"] for entry in runs.journal(run.folder, "sounding")]
    assert told[0].endswith("it clipped.")
    assert "it shows the dipole 1" in told[-1]


def test_a_clear_traverse_from_a_stalled_rise_vouches_for_nothing_after_a_rail(tmp_path):
    run = with_a_fault_in_its_sounding(tmp_path, "z_stall", -2.5, 1)
    assert 5 in [entry["depth_mm"] for entry in runs.journal(run.folder, "traverse")]
    assert "Inspect the electrode" in run.summary["stopped"]
    assert len(runs.lines(run.folder / "events.jsonl", "collision")) == 1


@pytest.mark.parametrize(("depth_mm", "soundings"), [(5, 2), (10, 0)])
def test_a_rail_after_clear_traverses_costs_soundings_only_near_the_surface(
    tmp_path, depth_mm, soundings
):
    bench = {"fault": [runs.fault("clipping", 2.5, for_s=0.3)]}
    run = runs.emulate(tmp_path, bench, depths_mm=[depth_mm])
    assert (run.exit_status, len(runs.journal(run.folder, "rejected"))) == (0, 1)
    assert len(runs.journal(run.folder, "sounding")) == soundings


@pytest.mark.parametrize(("error_mm", "warnings"), [(-4, 1), (-5, 1), (0, 0)])
def test_a_person_is_warned_before_setting_a_depth_that_has_no_room(tmp_path, error_mm, warnings):
    bench = {"truth": {"depth_error_mm": error_mm}, "stage": {"z_motor": False}}
    heard = []
    api.run(
        runs.short_protocol(tmp_path, depths_mm=[15, 5], repeats=2),
        emulate=True,
        scenario=runs.write_toml(tmp_path / "bench.toml", bench),
        out=tmp_path / "run",
        figures=False,
        ask_depth=heard.append,
        on_progress=lambda progress: heard.append(progress.message),
    )
    warned = [at for at, each in enumerate(heard) if "could strike the electrode" in str(each)]
    assert [at < heard.index(5) for at in warned] == [True] * warnings


@pytest.mark.parametrize(("depths_mm", "strikes"), [([20, 4], 0), ([10, 4], 0), ([4, 20], 1)])
def test_scans_from_before_the_water_fell_vouch_for_no_rise(tmp_path, depths_mm, strikes):
    folder = runs.emulate(tmp_path, depths_mm=depths_mm).folder
    runs.change_bench(folder, {"truth": {"depth_error_mm": -4.5}})
    for added in (2, 0):
        run = api.resume(folder, add_repeats=added, figures=False)
        assert "could strike the electrode" in run.summary["stopped"]
    assert len(runs.lines(folder / "events.jsonl", "collision")) == strikes


def test_a_queue_remembers_that_the_dipole_was_too_shallow(cli, tmp_path):
    deep, shallow = (runs.short_protocol(tmp_path, f"at{mm}", depths_mm=[mm]) for mm in (20, 5))
    low_water = runs.write_toml(tmp_path / "low.toml", {"truth": {"depth_error_mm": -6}})
    flags = ("--emulate", "--scenario", low_water, "--no-figures", "--out", tmp_path / "queue")
    result = cli("queue", deep, shallow, *flags)
    assert ("could strike" in result.err, "same command again" in result.err) == (True, False)
    alone = api.resume(tmp_path / "queue" / "02-at5", figures=False)
    assert "could strike" in alone.summary["stopped"]
    runs.assert_left_safe(alone.folder)


def test_a_shortfall_that_leaves_room_does_not_hold_up_a_run_too_faint_to_sound(cli, tmp_path):
    deep = runs.short_protocol(tmp_path, "deep", depths_mm=[15])
    faint = runs.short_protocol(tmp_path, "faint", {"drive": {"amplitude_vpp": 0.01}}, repeats=2)
    bench = {"truth": {"depth_error_mm": -2.5, "noise_uv": 300}}
    flags = ("--emulate", "--scenario", runs.write_toml(tmp_path / "bench.toml", bench))
    cli("queue", deep, faint, *flags, "--no-figures", "--out", tmp_path / "queue")
    run = api.open_run(tmp_path / "queue" / "02-faint")
    assert "no dipole" in runs.journal(run.folder, "sounding")[-1]["message"]
    assert run.summary["status"] == "complete"


def test_a_drive_at_the_mains_frequency_is_guarded_too(tmp_path):
    low_water, tables = {"truth": {"depth_error_mm": -6}}, {"drive": {"frequency_hz": 60}}
    run = runs.emulate(tmp_path, low_water, tables=tables, depths_mm=[12, 5], repeats=2)
    assert run.exit_status == 3
    runs.assert_left_safe(run.folder)


def test_a_range_that_is_too_small_costs_two_soundings_and_is_named(tmp_path):
    run = runs.emulate(tmp_path, {"daq": {"range_v": 0.2}}, depths_mm=[2, 10], repeats=2)
    assert (run.exit_status, runs.codes(run)) == (1, ["clipping"])
    assert [entry["depth_mm"] for entry in runs.journal(run.folder, "sounding")] == [10, 10]
    assert len(runs.raw_files(run.folder)) == 4


def test_soundings_from_before_a_rail_are_taken_again_once(tmp_path):
    run = runs.emulate(tmp_path, {"daq": {"range_v": 0.2}}, depths_mm=[50, 2], repeats=2)
    rail_s = runs.journal(run.folder, "rejected")[0]["t"]
    are_later = [entry["t"] > rail_s for entry in runs.journal(run.folder, "sounding")]
    assert are_later == [False, False, True, True]


def test_soundings_that_clip_go_deeper_but_not_for_ever(tmp_path):
    on_the_rail = {"fault": [{"kind": "clipping", "at_s": 0, "for_s": 10_000}]}
    run = runs.emulate(tmp_path, on_the_rail, depths_mm=[5], repeats=2)
    assert (run.exit_status, runs.codes(run)[0]) == (1, "clipping")
    assert [entry["depth_mm"] for entry in runs.journal(run.folder, "sounding")] == [13, 21, 29]


def test_no_sounding_is_taken_past_the_end_of_the_travel(tmp_path):
    bench = {"fault": [runs.fault("clipping", -3, for_s=9)]}
    run = runs.emulate(tmp_path, bench, depths_mm=[75], repeats=2)
    assert run.summary["status"] == "complete"
    assert runs.journal(run.folder, "rejected")[0]["repeat"] == 1
    assert runs.journal(run.folder, "sounding") == []


def test_an_error_that_the_verdict_accepts_does_not_bar_the_least_depth(tmp_path):
    bench = {"truth": {"depth_error_mm": -0.9}, "daq": {"range_v": 5}}
    assert runs.emulate(tmp_path, bench, depths_mm=[4, 2]).summary["status"] == "complete"


@pytest.mark.parametrize(("seed", "first_mm"), [(4_460_095, 30), (4_460_260, 10)])
def test_a_fit_that_is_too_vague_bars_no_rise(tmp_path, seed, first_mm):
    draw = draws.few_channel_run(seed).scanning(depths_mm=[first_mm, 3])
    assert draw.run(tmp_path).summary["status"] == "complete"


def test_swapped_rings_that_look_like_a_shallow_dipole_bar_no_rise(tmp_path):
    swapped = {"truth": {"wiring": [2, 1, 0]}, "daq": {"range_v": 1}}
    going_on = {"accept": {"stop_early": False}}
    run = runs.emulate(tmp_path, swapped, tables=going_on, depths_mm=[20, 3], repeats=2)
    assert (run.summary["status"], runs.codes(run)[0]) == ("complete", "swapped_channels")


def test_hum_that_looks_like_a_shallow_dipole_bars_no_rise(tmp_path):
    assert draws.humming_run(4_850_294).run(tmp_path).summary["status"] == "complete"
