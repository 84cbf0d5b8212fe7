"""A depth ends early at its target error, and a finished run can be extended."""

import re
import shutil

import numpy as np
import pytest

from tankctl import api
from tankctl.store.folder import SPARE_BYTES
from tests import runs

pytestmark = pytest.mark.slow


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


def test_a_missed_target_is_named_with_the_repeats_that_meet_it(tmp_path):
    scenario = {"truth": {"noise_uv": 60}, "daq": {"rate_hz": 2000}}
    run = runs.emulate(tmp_path, scenario, depths_mm=[6, 13], repeats=4, target_se_percent=0.25)
    (missed,) = (each for each in run.summary["findings"] if each["code"] == "target_missed")
    rows = run.profiles[run.profiles.depth_mm == 13]
    reached = 100 * (rows.tripolar_se**2).mean() ** 0.5 / rows.tripolar.abs().max()
    said = re.search(r"error at 13 mm is still up to (\S+) %.*repeats (\d+)", missed["message"])
    assert float(said[1]) == pytest.approx(reached, rel=0.02)
    longer = api.resume(run.folder, add_repeats=int(said[2]), figures=False)
    assert "target_missed" not in runs.codes(longer)


def test_a_target_given_as_a_fraction_is_questioned(tmp_path):
    run = runs.emulate(tmp_path, depths_mm=[20], target_se_percent=0.001)
    assert "in percent, not a fraction" in run.summary["findings"][-1]["message"]


def test_no_repeats_are_advised_for_a_target_where_the_bench_is_at_fault(tmp_path):
    run = runs.emulate(tmp_path, {"truth": {"depth_error_mm": 3}}, target_se_percent=0.001)
    assert runs.codes(run) == ["depth_mismatch"]


def test_no_repeats_are_advised_for_a_target_where_no_dipole_shows(tmp_path):
    undriven = {"daq": {"shunt": False}, "fault": [runs.fault("drive_open", 4.02, 1000)]}
    run = runs.emulate(tmp_path, undriven, depths_mm=[8, 14], repeats=6, target_se_percent=0.2)
    assert ("low_signal" in runs.codes(run), "target_missed" in runs.codes(run)) == (True, False)


def test_a_finished_run_takes_more_repeats(finished, cli):
    before = runs.raw_files(finished)
    assert cli("resume", finished, "--add-repeats", 2, "--no-figures").status == 0
    run = api.open_run(finished)
    assert (run.summary["depths"][0]["repeats"], run.summary["traverses"]["planned"]) == (6, 6)
    assert runs.journal(finished, "extended")[0]["added"] == 2
    assert before.items() < runs.raw_files(finished).items()
    assert "Give a whole number from 1 to" in cli("resume", finished, "--add-repeats", -1).err


def test_a_comparison_gives_the_repeats_that_were_averaged(clean_run, finished):
    def listed(*pair):
        return [(each.what, each.first, each.value) for each in api.compare(*pair).others]

    longer = api.resume(finished, add_repeats=2, figures=False)
    assert listed(clean_run, longer) == [("Repeats averaged at 8 mm", "4", "6")]
    assert listed(longer, longer) == []


def test_repeats_that_the_disk_cannot_hold_leave_the_run_finished(finished, mocker):
    journal = runs.journal(finished)
    usage = shutil.disk_usage(finished)._replace(free=SPARE_BYTES + 10_000_000)
    mocker.patch("shutil.disk_usage", return_value=usage)
    with pytest.raises(api.InputError, match="MB free"):
        api.resume(finished, add_repeats=100)
    assert runs.journal(finished) == journal
    assert not (finished / "earlier").exists()


@pytest.mark.parametrize("count", [1.5, "2"])
def test_only_a_whole_number_of_repeats_can_be_added(finished, count):
    with pytest.raises(api.InputError, match="whole number"):
        api.resume(finished, add_repeats=count)
    assert api.resume(finished, add_repeats=np.int64(1)).summary["traverses"]["done"] == 5


def test_an_extension_that_dies_leaves_no_pass_in_view(finished):
    def die(progress):
        if progress.done > 4:
            raise RuntimeError

    with pytest.raises(RuntimeError):
        api.resume(finished, add_repeats=4, on_progress=die, figures=False)
    assert [path.parent.name for path in finished.rglob("summary.json")] == ["1"]


def extended_after(folder, fault, added, **scan):
    run = runs.emulate(folder, {"fault": [fault], "daq": {"rate_hz": 2000}}, **scan)
    return api.resume(run.folder, add_repeats=added, figures=False)


def test_added_repeats_replace_earlier_ones_that_were_far_noisier(tmp_path):
    run = extended_after(tmp_path, runs.fault("noise_burst", -1, 34), 2, repeats=8)
    assert (run.summary["depths"][0]["repeats"], run.summary["set_aside"]) == (10, 8)
    assert runs.codes(run) == []


def test_added_repeats_that_stay_noisy_leave_the_run_fit_to_compare(tmp_path, clean_run):
    run = extended_after(tmp_path, runs.fault("noise_burst", 4.5, 900), 2)
    (finding,) = run.summary["findings"]
    assert (finding["code"], "noisier" in finding["message"]) == ("repeats_disagree", True)
    assert {row["verdict"] for row in api.compare(clean_run, run).conclusions} == {"same"}


def test_repeats_added_after_a_small_loss_in_z_show_a_step_and_not_creep(tmp_path):
    run = extended_after(tmp_path, runs.fault("z_stall", 4.04, 0.03), 4, depths_mm=[8, 14])
    first = run.summary["findings"][0]
    assert runs.codes(run) == ["drift"]
    assert re.search("in one step .* Look for lost steps", first["message"])


def test_repeats_added_after_a_large_loss_in_z_ask_for_a_new_run(tmp_path):
    run = extended_after(tmp_path, runs.fault("z_stall", 4.04, 0.1), 2, depths_mm=[8, 14])
    assert runs.codes(run) == ["depth_mismatch", "bench_changed"]
    assert "start a new run" in run.summary["findings"][1]["message"]
    assert re.search(r"-\d\d% in strength", runs.journal(run.folder, "revoked")[0]["message"])


def test_added_repeats_do_not_overrule_a_finished_run_by_being_stronger(finished):
    before = runs.raw_files(finished)
    runs.change_bench(finished, {"truth": {"gains": [2.5] * 3}, "daq": {"range_v": 1}})
    run = api.resume(finished, add_repeats=4, figures=False)
    assert (runs.raw_files(finished), runs.codes(run)) == (before, ["bench_changed"])
    assert "+150% in strength" in runs.journal(finished, "revoked")[0]["message"]


@pytest.mark.parametrize(
    ("truth", "codes"),
    [({}, []), *(({key: -0.8}, ["bench_changed"]) for key in ("depth_error_mm", "x_offset_mm"))],
)
def test_added_repeats_that_outvote_a_lone_traverse_say_so(tmp_path, truth, codes):
    first = runs.emulate(tmp_path, repeats=1)
    runs.change_bench(first.folder, {"truth": truth})
    run = api.resume(first.folder, add_repeats=3, figures=False)
    assert (runs.codes(run), run.summary["set_aside"]) == (codes, len(codes))
    assert (run.folder / "earlier" / "1" / "summary.json").exists()


def test_a_move_that_is_named_is_not_also_called_a_small_slip(clean_run, finished):
    runs.change_bench(finished, {"truth": {"x_offset_mm": 0.8}})
    lenient = runs.short_protocol(finished.parent, "lenient", {"accept": {"max_drift_mm": 5}})
    run = api.resume(finished, add_repeats=4, figures=False)
    assert runs.codes(run) == ["drift", "bench_changed"]
    run = api.analyze(finished, protocol=lenient, figures=False)
    assert {"bench_changed", "lost_steps", "drift"} & set(runs.codes(run)) == {"bench_changed"}
    assert {row["verdict"] for row in api.compare(clean_run, run).conclusions} == {"confounded"}


def test_a_traverse_that_is_averaged_beyond_the_plan_is_counted(tmp_path, cli):
    run = runs.emulate(tmp_path, {"stage": {"backlash_mm": 0.8}}, repeats=2)
    assert run.summary["depths"][0]["repeats"] == 4
    assert "2 of 2 traverses, 0 retried, 2 more" in cli("analyze", run.folder, "--no-figures").out
    assert "2 of 2 traverses, 0 retried, 2 more" in cli("status", run.folder).out
    assert "2 more averaged" in (run.folder / "report.html").read_text(encoding="utf-8")


def test_an_unfinished_run_is_not_extended(finished):
    next((finished / "raw").iterdir()).unlink()
    with pytest.raises(api.InputError, match="not finished"):
        api.resume(finished, add_repeats=2)
    assert runs.journal(finished, "extended") == []


def test_an_extension_that_was_stopped_can_be_given_another_size(finished):
    with pytest.raises(api.Interrupted):
        api.resume(finished, add_repeats=800, figures=False, on_progress=runs.interrupt_after(5))
    run = api.resume(finished, add_repeats=2, figures=False)
    assert (run.passed, run.summary["depths"][0]["repeats"]) == (True, 6)
    assert "to add 2 at each depth" in runs.journal(finished, "start")[-1]["message"]
    assert api.resume(finished, add_repeats=2, figures=False).summary["depths"][0]["repeats"] == 8


def test_repeats_that_could_not_be_added_are_counted(finished, cli):
    runs.change_bench(finished, {"truth": {"depth_error_mm": 3}})
    printed = cli("resume", finished, "--add-repeats", 2, "--no-figures").out
    assert "4 of 6 traverses" in printed
    assert "2 given up with no retakes left" in printed
