from pathlib import Path

import pytest
from transitions import MachineError

from tankctl.sequencer.machine import RunState, diagram
from tests import runs


def test_the_docs_show_the_table_as_it_is():
    page = Path(__file__).parents[2] / "docs" / "explanation" / "architecture.md"
    assert diagram() in page.read_text(encoding="utf-8"), "Paste machine.diagram() into the page."


def test_a_step_outside_the_table_is_refused():
    with pytest.raises(MachineError):
        RunState().fire("sound")


def test_a_clean_run_takes_the_plain_path(clean_run):
    states = [entry["state"] for entry in runs.journal(clean_run.folder, "state")]
    each = ["traverse", "check", "store", "next"]
    assert states == ["connect", "home", "set_depth", "settle", *each * 4, "finish", "safe"]
    runs.assert_left_safe(clean_run.folder)
    assert runs.lines(clean_run.folder / "events.jsonl", "settings_written") == []
