import json

import pandas as pd
import pytest

from tankctl import api
from tests import runs


def test_every_public_name_is_there():
    assert all(getattr(api, name).__name__ == name for name in api.__all__)


def test_one_seed_gives_one_result(tmp_path, clean_run):
    again = runs.emulate(tmp_path)
    assert again.summary == clean_run.summary
    assert runs.raw_files(again.folder) == runs.raw_files(clean_run.folder)
    assert not runs.emulate(tmp_path, seed=1, out="other").profiles.equals(clean_run.profiles)


def test_a_depth_error_of_10_mm_visibly_lowers_the_correlation(tmp_path, clean_run):
    run = runs.emulate(tmp_path, {"truth": {"depth_error_mm": 10}})
    good, bad = (each.summary["depths"][0]["estimators"]["tripolar"] for each in (clean_run, run))
    assert bad["correlation"] < good["correlation"] - 0.1
    assert (run.exit_status, runs.codes(run)) == (1, ["depth_mismatch"])


def test_analyze_redoes_everything_from_the_raw_files(finished, clean_run):
    for name in ("profiles.csv", "summary.json", "report.html"):
        (finished / name).unlink()
    api.analyze(finished, figures=False)
    for name in ("profiles.csv", "summary.json"):
        assert (finished / name).read_bytes() == (clean_run.folder / name).read_bytes()


def test_a_run_opens_as_data_frames_that_match_its_files(clean_run):
    run = api.open_run(clean_run.folder)
    assert run.summary == json.loads((run.folder / "summary.json").read_bytes())
    pd.testing.assert_frame_equal(
        run.profiles, pd.read_csv(run.folder / "profiles.csv"), check_dtype=False
    )
    assert (run.journal.event == "traverse").sum() == 4
    samples = run.samples(8, 2)
    assert list(samples) == ["time_s", "disc_v", "ring1_v", "ring2_v", "shunt_v", "sync_v"]
    assert samples.time_s.iloc[-1] == pytest.approx(runs.TRAVERSE_S, abs=0.05)
    with pytest.raises(api.InputError, match="repeat 5"):
        run.samples(8, 5)


def test_run_never_overwrites(finished, tmp_path):
    before = runs.raw_files(finished)
    with pytest.raises(api.InputError, match="already holds a run"):
        api.run("smoke", emulate=True, out=finished)
    with pytest.raises(api.InputError, match="not empty"):
        api.run("smoke", emulate=True, out=tmp_path)
    assert runs.raw_files(finished) == before


def test_resuming_a_finished_run_touches_no_device(finished):
    before = (finished / "journal.jsonl").read_bytes()
    assert api.resume(finished, figures=False).passed
    assert (finished / "journal.jsonl").read_bytes() == before


def test_a_run_reads_its_own_folder_after_a_change_of_directory(finished, monkeypatch):
    monkeypatch.chdir(finished.parent)
    run = api.open_run(finished.name)
    monkeypatch.chdir(finished)
    assert len(run.journal) == len(runs.journal(finished))
    assert len(run.samples(8, 1)) > 1000


@pytest.mark.parametrize("seed", ["1", 1.5])
def test_a_seed_must_be_a_whole_number(tmp_path, seed):
    with pytest.raises(api.InputError, match="whole number"):
        runs.emulate(tmp_path, seed=seed)


def test_a_bench_without_a_z_motor_asks_with_the_drive_off(tmp_path):
    scenario = runs.write_toml(tmp_path / "scenario.toml", {"stage": {"z_motor": False}})
    protocol = runs.short_protocol(tmp_path, depths_mm=[8, 14], repeats=2)
    how = {"emulate": True, "scenario": scenario, "out": tmp_path / "run", "figures": False}
    with pytest.raises(api.InputError, match=r"no Z motor.*no terminal"):
        api.run(protocol, **how)
    assert not (tmp_path / "run").exists()

    asked = []

    def ask(depth_mm):
        runs.assert_left_safe(tmp_path / "run")
        asked.append(depth_mm)

    assert api.run(protocol, ask_depth=ask, **how).passed
    assert asked == [8, 14]

    journal = runs.journal(tmp_path / "run")
    with pytest.raises(api.InputError, match=r"no Z motor.*no terminal"):
        api.resume(tmp_path / "run", add_repeats=1)
    assert runs.journal(tmp_path / "run") == journal


def edited(rig_file, old, new):
    text = rig_file.read_text(encoding="utf-8")
    assert old in text
    copy = rig_file.with_name("edited.toml")
    copy.write_text(text.replace(old, new), encoding="utf-8")
    return copy


def test_a_speed_that_the_controller_would_clamp_is_refused_before_any_move(tmp_path, emulated_rig):
    rig = emulated_rig({"stage": {"settings": {"$110": 600}, "boot_delay_s": 0.1}})
    hopeful = edited(rig.rig_file, "max_speed_mm_s = 10.0", "max_speed_mm_s = 50")
    with pytest.raises(api.InputError, match=r"\$110"):
        api.run("smoke", rig=hopeful, out=tmp_path / "new" / "run")
    assert not (tmp_path / "new").exists()
    assert [event for event in rig.events if event["event"] == "stage"] == []
    assert rig.drive_state == "off"


def test_resume_refuses_a_changed_rig(tmp_path, emulated_rig):
    rig = emulated_rig({"fault": [{"kind": "daq_unplug", "at_s": 0, "for_s": 500}]})
    impatient = edited(rig.rig_file, "[tank]", "[recovery]\nretry_for_s = 0\n[tank]")
    assert api.run("smoke", rig=impatient, out=tmp_path / "run", figures=False).exit_status == 3
    for old, new, said in [
        ("x_centre_mm = -100.0", "x_centre_mm = -90", "stage.x_centre_mm was -100.0 and is -90"),
        ('"ai1", "ai2"', '"ai2", "ai1"', "daq.elements"),
        ("width_mm = 260.0", "width_mm = 200", "tank.width_mm"),
        ("emulated = true", "", "emulated was true"),
    ]:
        changed = edited(rig.rig_file, old, new)  # the very file that the run began with
        with pytest.raises(api.InputError, match=said):
            api.resume(tmp_path / "run")
        with pytest.raises(api.InputError, match=said):
            api.resume(tmp_path / "run", rig=changed)


@pytest.mark.parametrize(("water_mm", "collides"), [(-7, False), (-9, True)])
def test_the_emulator_s_surface_is_where_the_water_truly_is(tmp_path, water_mm, collides):
    run = runs.emulate(tmp_path, {"truth": {"depth_error_mm": water_mm}}, repeats=1)
    assert bool(runs.lines(run.folder / "events.jsonl", "collision")) == collides
