"""A series, the changes that need hands, and the folder of a queue without --out."""

import csv
import re
import signal

import pytest

from tankctl import api
from tankctl.bench.stop_button import press_stop
from tankctl.config.series import members
from tankctl.runs.options import RunOptions
from tankctl.runs.preparing import new_manifest
from tankctl.runs.queue_folder import default_queue_folder
from tankctl.runs.queueing import run_queue
from tankctl.store.manifest import read_manifest
from tests import runs
from tests.bench.virtual import virtual_bench


def series(folder, key, values, name="salt"):
    return runs.short_protocol(folder, name, {"series": {key: values}}, repeats=2)


@pytest.mark.slow
def test_the_shipped_series_passes_and_a_second_command_takes_nothing(cli, tmp_path):
    assert cli("run", "frequency-series", "--emulate", "--out", tmp_path).status == 0
    with (tmp_path / "series.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["estimator"] == "tripolar"]
    assert [row["drive.frequency_hz"] for row in rows] == ["37", "125", "325"]
    for row in rows:
        run = api.open_run(tmp_path / row["run"])
        assert (runs.codes(run), run.summary["warnings"]) == ([], [])
        assert run._facts.protocol.drive.frequency_hz == float(row["drive.frequency_hz"])
        radius_mm = run.summary["depths"][0]["estimators"]["tripolar"]["radius_20db_mm"]
        assert float(row["radius_20db_mm"]) == pytest.approx(radius_mm)
    page = (tmp_path / "series.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "EMULATED" in page) == (1, True)
    assert ("disc" in page, "optimal" in page) == (True, False)

    taken = sorted(tmp_path.rglob("*.h5"))
    again = cli("queue", "frequency-series", "--emulate", "--out", tmp_path, "--no-figures")
    assert (again.status, sorted(tmp_path.rglob("*.h5"))) == (0, taken)


def test_check_gives_the_total_and_tries_every_value(tmp_path):
    total = api.check(series(tmp_path, "scan.repeats", [2, 6]))
    parts = [api.check(runs.short_protocol(tmp_path, repeats=n)).duration_s for n in (2, 6)]
    assert (total.runs, total.traverses) == (2, 8)
    assert total.duration_s == pytest.approx(sum(parts), abs=0.02)
    with pytest.raises(api.InputError, match="salt-500 cannot run"):
        api.check(series(tmp_path, "scan.speed_mm_s", [18, 500]))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"frequency_hz": [37]}, 'Did you mean "drive.frequency_hz"'),
        ({"name": ["a"]}, "not a key that can be varied"),
        ({"drive.frequency_hz": [37, -1]}, "cannot be -1"),
        ({"scan.depths_mm": [5, 10]}, "cannot be 5"),
        ({"scan.step_mm": [0.7]}, "does not divide"),
        ({"drive.frequency_hz": 37}, "square brackets"),
        ({"drive.frequency_hz": []}, "0 values"),
        ({"drive.frequency_hz": [37], "scan.repeats": [2]}, "more than one key"),
    ],
)
def test_a_wrong_series_is_refused(tmp_path, table, said):
    with pytest.raises(api.InputError, match=f"line .*{said}"):
        api.load_protocol(runs.short_protocol(tmp_path, tables={"series": table}))


def test_the_key_needs_no_quotes(tmp_path):
    protocol = api.load_protocol(series(tmp_path, "drive", {"frequency_hz": [37, 125]}))
    assert [each.drive.frequency_hz for each in members(protocol)] == [37, 125]


def test_the_api_refuses_to_make_one_run_of_a_series(tmp_path):
    with pytest.raises(api.InputError, match="is a series"):
        api.run("frequency-series", emulate=True, out=tmp_path / "run")
    assert list(tmp_path.iterdir()) == []


def test_the_emulated_tank_follows_a_measured_conductivity(tmp_path):
    protocol = series(tmp_path, "saline.conductivity_s_m", [1.5, 0.5])
    turns = list(run_queue([protocol], None, True, None, None, tmp_path / "out", RunOptions(False)))
    assert [turn.exit_status for turn in turns] == [0, 0]
    assert turns[1].summary["fit"]["magnitude"]["ratio"] == pytest.approx(1, abs=0.15)
    (finding,) = turns[1].summary["findings"]
    assert "The emulated bench makes the change" in finding["message"]


@pytest.fixture
def salt_queue(tmp_path, monkeypatch):
    """Queue a series on a rig whose tank stays at 9 g/L. Return the turns and what happened."""
    tank = api.load_protocol(runs.short_protocol(tmp_path))
    with virtual_bench(tmp_path, tank, {}) as held:
        settings = held.hardware.rig.model_dump(mode="json", exclude_none=True)
    rig = runs.write_toml(tmp_path / "rig.toml", settings)
    monkeypatch.setattr(
        "tankctl.runs.running.hold_real", lambda *_: virtual_bench(tmp_path, tank, {})
    )

    def queue(values, answer=None, key="saline.concentration_g_l"):
        told = []

        def confirm(question):
            runs.assert_left_safe(tmp_path)
            told.append(question)
            return answer() if callable(answer) else answer

        monkeypatch.setattr("tankctl.runs.hands.notify", lambda *_, **__: told.append("notified"))
        options = RunOptions(False, ask_depth=None if answer is None else print, confirm=confirm)
        protocol, out = series(tmp_path, key, values), tmp_path / "out"

        def announce(notice):
            told.append((notice, len(list(out.glob("0*")))))

        return list(
            run_queue([protocol], rig, False, None, None, out, options, None, announce)
        ), told

    return queue


def changed(turn):
    return "bench_changed" in [finding["code"] for finding in turn.summary["findings"]]


@pytest.mark.slow
def test_with_no_terminal_it_goes_on_and_says_so(salt_queue):
    turns, told = salt_queue([9, 4.5, 4.5, 9])
    assert [changed(turn) for turn in turns] == [False, True, True, False]
    assert [("from 9 to 4.5" in notice, begun) for notice, begun in told] == [(True, 0)] * 2


def test_it_waits_for_the_change_and_remembers_it(salt_queue):
    turns, (_, notified, question) = salt_queue([9, 4.5, 4.5], answer=False)
    assert [turn.exit_status for turn in turns] == [0, 3, None]
    assert (notified, "from 9 to 4.5" in question) == ("notified", True)
    assert not turns[1].folder.exists()

    turns, told = salt_queue([9, 4.5, 4.5], answer=True)
    assert (told.count("notified"), any(map(changed, turns))) == (1, False)
    assert len(runs.journal(turns[1].folder, "changed_by_hand")) == 1

    next(turns[0].folder.glob("raw/*.h5")).unlink()
    assert "from 4.5 to 9" in salt_queue([9, 4.5, 4.5], answer=False)[1][-1]


@pytest.mark.usefixtures("salt_queue")
def test_stop_between_two_runs_keeps_the_rest_from_starting(tmp_path):
    protocol, rig = series(tmp_path, "scan.speed_mm_s", [18, 20, 22]), tmp_path / "rig.toml"
    queue = run_queue([protocol], rig, False, None, None, tmp_path / "out", RunOptions(False))
    assert next(queue).exit_status == 0
    press_stop(api.load_rig(rig))
    assert [(turn.exit_status, turn.folder.exists()) for turn in queue] == [
        (130, False),
        (None, False),
    ]


def test_stop_in_a_pause_does_not_overrule_the_answer_that_follows(salt_queue, tmp_path):
    rig = api.load_rig(tmp_path / "rig.toml")
    turns, _ = salt_queue([9, 4.5, 4.5], answer=lambda: press_stop(rig) or True)
    assert [turn.exit_status for turn in turns] == [0, 0, 0]


def calibrate(folder, line="z_surface_mm = -80.2"):
    file = folder / "rig.toml"
    return file.write_text(re.sub(r"z_surface_mm = .*", line, file.read_text()))


def surfaces_mm(turns):
    return [read_manifest(turn.folder).rig.stage.z_surface_mm for turn in turns]


def test_a_calibration_in_the_pause_holds_for_every_later_run(salt_queue, tmp_path):
    turns, _ = salt_queue([9, 4.5, 4.5], answer=lambda: calibrate(tmp_path))
    assert surfaces_mm(turns) == [-80, -80.2, -80.2]


def test_a_rig_file_spoiled_in_the_pause_ends_the_queue(salt_queue, tmp_path):
    turns, _ = salt_queue([9, 4.5, 4.5], answer=lambda: calibrate(tmp_path, "z_surface_mm ="))
    assert [turn.exit_status for turn in turns] == [0, 3, None]
    assert "rig.toml" in turns[1].reason


def test_a_calibration_between_two_commands_is_refused_only_by_a_half_taken_run(
    salt_queue, tmp_path
):
    salt_queue([9, 4.5], answer=False)
    calibrate(tmp_path)
    turns, _ = salt_queue([9, 4.5], answer=True)
    assert ([turn.exit_status for turn in turns], surfaces_mm(turns)) == ([0, 0], [-80, -80.2])
    next(turns[0].folder.glob("raw/*.h5")).unlink()
    with pytest.raises(api.InputError, match="The rig has changed"):
        salt_queue([9, 4.5], answer=True)


def test_a_run_extended_outside_its_queue_asks_for_its_own_electrode(salt_queue):
    (first, second), _ = salt_queue(["A", "B"], answer=True, key="about.serial")
    asked = []
    attended = {"figures": False, "ask_depth": print, "add_repeats": 1}
    with pytest.raises(api.Fault, match='serial from "B" to "A"'):
        api.resume(first.folder, confirm=lambda _: False, **attended)
    assert not runs.journal(first.folder, "extended")
    api.resume(first.folder, confirm=lambda question: not asked.append(question), **attended)
    assert len(asked) == len(runs.journal(first.folder, "changed_by_hand")) == 1
    assert "bench_changed" in runs.codes(api.resume(second.folder, figures=False, add_repeats=1))


def test_resume_says_when_the_runs_rig_file_has_gone(salt_queue, tmp_path):
    (turn, _), _ = salt_queue([9, 9])
    (tmp_path / "rig.toml").unlink()
    told = []
    api.resume(turn.folder, figures=False, add_repeats=1, on_progress=told.append)
    assert any("rig.toml, is missing" in (each.message or "") for each in told)


def test_ctrl_c_ends_the_wait(salt_queue):
    turns, _ = salt_queue([9, 4.5, 9], answer=lambda: signal.raise_signal(signal.SIGINT))
    assert [turn.exit_status for turn in turns] == [0, 130, None]


def test_a_queue_begun_with_the_first_release_keeps_its_folder(tmp_path):
    def name(*protocols, scenario=None, stage=None):
        manifests = [new_manifest(each, None, True, scenario, 3, stage) for each in protocols]
        return default_queue_folder(manifests).name

    tables = {"truth": {"hum_uv": 50, "x_offset_mm": 1}, "stage": {"backlash_mm": 0.1}}
    scenario = runs.write_toml(tmp_path / "scenario.toml", tables)
    assert name("smoke", "besio-2006") == "queue-9abfd6c3"
    assert name("quadripolar", scenario=scenario) == "queue-bcb9a244"
    later = runs.write_toml(
        tmp_path / "smoke.toml", {"scan": {"depths_mm": [10], "repeats": 4, "target_se_percent": 1}}
    )
    assert len({name("smoke"), name(later), name("smoke", stage="zaber")}) == 3


@pytest.mark.slow
def test_a_run_that_changes_by_itself_says_how_to_renew_its_series(cli, tmp_path, finished):
    protocol, out = series(tmp_path, "scan.speed_mm_s", [18, 20]), tmp_path / "night"
    cli("run", protocol, "--emulate", "--out", out, "--no-figures")
    more = ("--add-repeats", 2, "--no-figures")
    assert "renew series.html and series.csv" in cli("resume", out / "01-salt-18", *more).err
    beside = finished.rename(out / "by-itself")
    assert "renew" not in cli("resume", beside, *more).err
