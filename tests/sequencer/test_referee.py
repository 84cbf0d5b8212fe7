import json
import signal

import pytest

from tankctl import api
from tests import runs


def said(run, event):
    return [entry["message"] for entry in runs.journal(run.folder, event)]


@pytest.mark.parametrize(
    ("traverse", "for_s"),
    [(-0.9, 0.1), (0.3, 0.3), (0.6, 0.5), (0.96, 0.07), (1.5, 0.05), (2.1, 1), (3.8, 0.4)],
    ids=["approach", "first", "after peak", "first, late", "1 mm", "early", "last, late"],
)
def test_a_stall_anywhere_is_found_in_the_data(tmp_path, clean_run, traverse, for_s):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("stall", traverse, for_s)]})
    assert said(run, "fault") == []
    assert said(run, "rejected")
    runs.assert_whole_and_equal(run, clean_run)


def test_a_stall_that_shows_only_in_the_next_traverse_revokes_its_own(tmp_path, clean_run):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("stall", 2.95, 0.07)]})
    (revoked,) = runs.journal(run.folder, "revoked")
    assert revoked["repeat"] == 3
    assert (run.folder / "rejected" / revoked["file"]).exists()
    assert revoked["file"] not in runs.raw_files(run.folder)
    runs.assert_whole_and_equal(run, clean_run)


def test_a_stall_at_the_end_of_one_depth_shows_in_the_next_depth(tmp_path):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("stall", 3.95, 0.07)]}, depths_mm=[8, 14])
    (revoked,) = runs.journal(run.folder, "revoked")
    assert (revoked["depth_mm"], revoked["repeat"]) == (8, 4)
    assert [depth["fit"]["x_mm"] for depth in run.summary["depths"]] == pytest.approx(
        [0, 0], abs=0.05
    )


@pytest.mark.parametrize(("kind", "for_s"), [("clipping", 41), ("noise_burst", 10.85)])
def test_what_looked_steady_is_revoked_when_it_passes(tmp_path, clean_run, kind, for_s):
    run = runs.emulate(tmp_path, {"fault": [{"kind": kind, "at_s": 0, "for_s": for_s}]})
    assert said(run, "revoked")
    runs.assert_whole_and_equal(run, clean_run)


@pytest.mark.parametrize(
    ("scenario", "code"),
    [
        ({"truth": {"x_offset_mm": 6}}, "off_centre"),
        ({"truth": {"offsets_mv": [197.5, 0, 0], "offset_drift_mv": 0}}, "clipping"),
        ({"truth": {"stray_moment": 0.5}}, "model_mismatch"),
        ({"truth": {"noise_uv": 20_000}}, "low_signal"),
        ({"truth": {"signal_drift_percent_min": 100}}, "drift"),
        ({"stage": {"backlash_mm": 1.5}}, None),
    ],
)
def test_a_steady_defect_is_a_finding_and_not_retried_for_ever(tmp_path, scenario, code):
    run = runs.emulate(tmp_path, scenario)
    assert run.summary["status"] == "complete"
    assert run.summary["traverses"]["retried"] <= 6
    assert next(iter(runs.codes(run)), None) == code


def test_a_drive_lost_for_good_is_never_averaged(tmp_path):
    run = runs.emulate(
        tmp_path, {"fault": [runs.fault("drive_open", 2, 5000)], "daq": {"rate_hz": 2000}}
    )
    assert (run.exit_status, run.summary["traverses"]["done"]) == (3, 2)
    assert "Check the leads" in run.summary["stopped"]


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


FULL = {"start_mm": -50, "stop_mm": 50}


@pytest.mark.parametrize(
    ("scan", "faults"),
    [
        ({"depths_mm": [10, 20], "repeats": 2}, [("stall", 13.5, 30)]),
        ({}, [("stall", 8.3, 30)]),
        ({"depths_mm": [10, 20], "repeats": 2}, [("clipping", 13.4, 40)]),
        ({"depths_mm": [10, 20], "repeats": 2}, [("noise_burst", 13.4, 40)]),
        ({"depths_mm": [10, 20], "repeats": 2}, [("noise_burst", 0, 14)]),
        ({"depths_mm": [8, 14], "repeats": 3}, [("stall", 18.68, 0.4), ("stall", 29.55, 3.3)]),
        ({}, [("stall", 4.5, 1.7)]),
        ({}, [("stall", 6.0, 0.018)]),
        (FULL | {"depths_mm": [5], "repeats": 2}, [("stall", 19.29, 1)]),
        (FULL | {"depths_mm": [5], "repeats": 2}, [("stall", 17.89, 0.04)]),
        (FULL | {"depths_mm": [5]}, [("stall", 19.29, 1), ("daq_overflow", 21.7, 1)]),
    ],
    ids=[
        "jammed through a new depth",
        "jammed from the start",
        "clipping from a new depth",
        "noise from a new depth",
        "noise through the whole first depth",
        "so far off on a retake that only a tail is seen",
        "so far off from the start",
        "under 1 mm lost on the approach",
        "far in the last traverse's tail",
        "so short that it looks like noise",
        "in the tail, then a fault hides the shift",
    ],
)
def test_spoilage_that_could_pass_for_the_benchs_own(tmp_path, clean_run_of, scan, faults):
    clean = clean_run_of(**scan)
    tables = [{"kind": kind, "at_s": at_s, "for_s": for_s} for kind, at_s, for_s in faults]
    run = runs.emulate(tmp_path, {"fault": tables}, **scan)
    assert said(run, "rejected") or said(run, "revoked")
    runs.assert_whole_and_equal(run, clean)


def test_hum_that_beats_with_the_drive_is_named_and_not_taken_for_stalls(tmp_path):
    run = runs.emulate(tmp_path, {"truth": {"hum_uv": 25_000, "mains_hz": 50}}, depths_mm=[20])
    assert (run.summary["status"], runs.codes(run)[0]) == ("complete", "mains_hum")


def test_a_wiring_stop_after_a_resume_costs_only_that_attempts_traverses(tmp_path):
    def interrupt(progress):
        if progress.done == 4:
            signal.raise_signal(signal.SIGINT)

    def resume_with(wiring):
        manifest = json.loads((folder / "run.json").read_bytes())
        manifest["emulation"]["scenario"] = {"truth": {"wiring": wiring}}
        (folder / "run.json").write_text(json.dumps(manifest), encoding="utf-8")
        return api.resume(folder, figures=False)

    folder = tmp_path / "run"
    with pytest.raises(api.Interrupted):
        runs.emulate(tmp_path, depths_mm=[8, 12], on_progress=interrupt)
    kept = runs.raw_files(folder)
    assert "swapped_channels" in resume_with([0, 2, 1]).summary["stopped"]
    assert resume_with([0, 1, 2]).passed
    assert kept.items() < runs.raw_files(folder).items()


@pytest.mark.parametrize("seed", [5, 7])
def test_a_dipole_too_deep_to_show_the_wiring_is_not_blamed_on_it(tmp_path, seed):
    assert runs.codes(runs.emulate(tmp_path, seed=seed, depths_mm=[79], repeats=2)) == [
        "low_signal"
    ]
