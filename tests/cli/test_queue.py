import signal

import pytest

from tankctl.runs.options import RunOptions
from tankctl.runs.queueing import run_queue
from tests import runs

pytestmark = pytest.mark.slow


@pytest.fixture
def night(tmp_path):
    return [str(runs.short_protocol(tmp_path, name, repeats=2)) for name in ("first", "second")]


def queue(cli, tmp_path, protocols, scenario=None):
    scenario = runs.write_toml(tmp_path / "scenario.toml", scenario or {})
    flags = ("--emulate", "--scenario", scenario, "--out", tmp_path / "night", "--no-figures")
    printed = cli("queue", *protocols, *flags)
    rows = printed.out.partition("------\n")[2].splitlines()
    return printed, [" ".join(row.split()[:2]) for row in rows]


def test_a_bad_last_protocol_is_found_before_the_first_starts(cli, tmp_path, night):
    printed, _ = queue(cli, tmp_path, [*night, runs.short_protocol(tmp_path, "far", stop_mm=400)])
    assert (printed.status, "far cannot run" in printed.err) == (2, True)
    assert not (tmp_path / "night").exists()


def test_it_goes_on_after_a_failed_verdict(cli, tmp_path, night):
    strict = runs.short_protocol(tmp_path, "strict", {"accept": {"min_correlation": 1}}, repeats=2)
    printed, rows = queue(cli, tmp_path, [strict, night[0]])
    assert (printed.status, rows) == (1, ["strict fail", "first pass"])
    assert "EMULATED" in printed.out


@pytest.mark.parametrize(
    ("scenario", "second"),
    [
        ({"fault": [runs.fault("serial_unplug", 0.5, 5000)]}, "stopped"),
        ({"stage": {"y_switch": False}}, "not"),
        ({"fault": [runs.fault("daq_hang", 0.5, 5000)]}, "not"),
    ],
)
def test_it_goes_on_after_a_fault_only_with_the_drive_off_and_nobody_needed(
    cli, tmp_path, night, scenario, second
):
    printed, rows = queue(cli, tmp_path, night, scenario)
    assert (printed.status, rows) == (3, ["first stopped", f"second {second}"])


def test_started_again_it_picks_up_where_it_left_off(cli, tmp_path, night):
    def interrupt(progress):
        if progress.done == 1 and (tmp_path / "night" / "02-second").exists():
            signal.raise_signal(signal.SIGINT)

    options = RunOptions(figures=False, on_progress=interrupt)
    turns = run_queue([*night, "smoke"], None, True, None, None, tmp_path / "night", options)
    assert [turn.exit_status for turn in turns] == [0, 130, None]
    kept = [runs.raw_files(folder) for folder in sorted((tmp_path / "night").glob("0*"))]
    assert list(map(len, kept)) == [2, 1]

    printed, rows = queue(cli, tmp_path, night)
    assert (printed.status, rows) == (0, ["first pass", "second pass"])
    assert runs.raw_files(tmp_path / "night" / "01-first") == kept[0]
    assert kept[1].items() < runs.raw_files(tmp_path / "night" / "02-second").items()

    runs.short_protocol(tmp_path, "second", repeats=3)
    assert "other settings: scan.repeats from 2 to 3" in queue(cli, tmp_path, night)[0].err


def test_another_order_is_warned_of_and_the_queue_s_folder_names_its_runs(cli, tmp_path, night):
    assert "afresh" not in queue(cli, tmp_path, night[:1])[0].err
    assert "01-first is not carried on, and 02-first" in queue(cli, tmp_path, night[::-1])[0].err
    printed = cli("resume", tmp_path / "night")
    assert (printed.status, "such as" in printed.err, "01-first" in printed.err) == (2, True, True)
