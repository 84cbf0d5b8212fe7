import json
import os
import re
import select
import sys
import threading

import pandas as pd
import pytest
import typer

from tankctl import api
from tankctl.cli.main import build_app
from tankctl.cli.prompts import may_move
from tests import runs


def all_commands(group, path=()):
    for name, command in group.commands.items():
        yield (*path, name)
        if hasattr(command, "commands"):
            yield from all_commands(command, (*path, name))


def test_every_commands_help_has_an_example(cli):
    for command in all_commands(typer.main.get_command(build_app())):
        printed = cli(*command, "--help")
        assert printed.status == 0
        assert f"Example: tankctl {' '.join(command)}" in " ".join(printed.out.split())


def test_a_piped_run_prints_progress_and_a_table_and_marks_all_as_emulated(cli, tmp_path):
    protocol = runs.write_toml(
        tmp_path / "p.toml", {"name": "[red]<b>x</b> \u009b2J", "scan": runs.SHORT_SCAN}
    )
    printed = cli("run", protocol, "--emulate", "--out", tmp_path / "run", "--no-figures")
    assert (printed.status, printed.err) == (0, "")
    assert re.search(r"2/4 traverses, \d+ s left", printed.out)
    assert re.search(r"8 mm deep, tripolar falls by 20 dB within [56]\.\d+ ± ", printed.out)
    assert "PASS: [red]<b>x</b> \\x9b2J is complete" in printed.out
    assert "\x1b" not in printed.out
    assert "EMULATED" in printed.out
    assert json.loads((tmp_path / "run" / "run.json").read_bytes())["emulated"]
    assert pd.read_csv(tmp_path / "run" / "profiles.csv").emulated.all()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("run", "smoke"), "--rig FILE"),
        (("run", "smoke", "--emulate", "--rig", "rig.toml"), "either"),
        (("run", "smok", "--emulate"), "Did you mean smoke?"),
        (("run", "smoke", "--rig", "absent.toml"), "does not exist"),
        (("run", "smoke", "--emulate", "--seed", "-1"), "from 0 up"),
        (("resume", "."), "not a run folder"),
        (("status", "nowhere"), "not a run folder"),
        (("analyze", "."), "not a run folder"),
        (("model", "smoke", "--out", "."), ".csv"),
    ],
)
def test_bad_input_exits_with_2_and_touches_nothing(cli, tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    printed = cli(*arguments)
    assert (printed.status, printed.out) == (2, "")
    assert said in printed.err
    assert list(tmp_path.iterdir()) == []


def test_check_prints_one_json_value(cli):
    plan = json.loads(cli("check", "besio-2006", "--json").out)
    assert plan["traverses"] == 100
    assert 555.6 < plan["duration_s"] < 611
    assert plan["disk_bytes"] > 100 * 5 * 55_560 * 4


def test_model_writes_the_unit_dipole(cli, tmp_path):
    assert cli("model", "besio-2006", "--out", tmp_path / "model.csv").status == 0
    model = pd.read_csv(tmp_path / "model.csv").set_index(["depth_mm", "x_mm"])
    assert len(model) == 505
    assert model.disc[20, 0] == pytest.approx(1 / 20**2, rel=1e-3)
    assert model.tripolar_db[20, 0] == 0


def test_status_tells_a_killed_run_from_a_finished_one(cli, finished):
    assert "is complete: 4 of 4" in cli("status", finished).out
    path = finished / "journal.jsonl"
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:12]))
    status = json.loads(cli("status", finished, "--json").out)
    assert (status["status"], status["drive"]) == ("incomplete", "unknown")
    assert "tankctl resume" in cli("status", finished).out


def test_an_emulated_runs_table_stays_marked_when_imported(cli, finished, tmp_path):
    out = tmp_path / "imported"
    api.import_run([finished / "profiles.csv"], runs.short_protocol(tmp_path), out, figures=False)
    assert "EMULATED" in cli("analyze", out, "--no-figures").out


def test_a_run_warns_of_an_overloaded_output_and_a_bad_url_before_it_moves(cli, tmp_path):
    protocol = runs.short_protocol(tmp_path, tables={"drive": {"amplitude_vpp": 20}}, repeats=1)
    assert "about 8.7 mA" in cli("check", protocol).out
    flags = ("--emulate", "--out", tmp_path / "run", "--no-figures", "--notify", "nonsense")
    assert "about 8.7 mA" in cli("run", protocol, *flags).err
    steps = [entry.get("state", entry["event"]) for entry in runs.journal(tmp_path / "run")]
    assert steps[:5] == ["start", "warning", "connect", "warning", "home"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_an_enter_pressed_earlier_answers_no_question(monkeypatch):
    ours, theirs = os.openpty()
    os.write(ours, b"y\n")
    select.select([theirs], [], [], 5)
    typist = threading.Timer(0.3, os.write, (ours, b"n\n"))
    with os.fdopen(theirs) as terminal, os.fdopen(ours, "wb"):
        monkeypatch.setattr("sys.stdin", terminal)
        typist.start()
        assert not may_move()
        typist.join()
