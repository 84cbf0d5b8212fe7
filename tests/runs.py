"""Short emulated runs, and what to look at afterwards."""

import json
import re
import signal
from itertools import pairwise

import numpy as np
import tomlkit

from tankctl import api

SHORT_SCAN = {"depths_mm": [8], "start_mm": -20, "stop_mm": 20, "repeats": 4}
# When the first traverse of a short scan starts, and how long each takes.
FIRST_TRAVERSE_S = 8.22
TRAVERSE_S = 2.57


def write_toml(path, tables):
    path.write_text(tomlkit.dumps(tables), encoding="utf-8")
    return path


def short_protocol(folder, name="short", tables=None, **scan):
    return write_toml(folder / f"{name}.toml", {"scan": SHORT_SCAN | scan, **(tables or {})})


def emulate(folder, scenario=None, *, seed=0, out="run", tables=None, on_progress=None, **scan):
    return api.run(
        short_protocol(folder, tables=tables, **scan),
        emulate=True,
        scenario=write_toml(folder / "scenario.toml", scenario or {}),
        seed=seed,
        out=folder / out,
        figures=False,
        on_progress=on_progress,
    )


def fault(kind, traverse, for_s=1.0):
    """`traverse` counts from 0, and its fraction is how far through the fault begins."""
    return {"kind": kind, "at_s": FIRST_TRAVERSE_S + traverse * TRAVERSE_S, "for_s": for_s}


def lines(path, event=None):
    entries = map(json.loads, path.read_text(encoding="utf-8").split("\n")[:-1])
    return [entry for entry in entries if event in (None, entry["event"])]


def journal(run_folder, event=None):
    return lines(run_folder / "journal.jsonl", event)


def raw_files(run_folder):
    return {path.name: path.read_bytes() for path in (run_folder / "raw").iterdir()}


def codes(run):
    return [finding["code"] for finding in run.summary["findings"]]


def longest_spell_s(bench_folder, state):
    """Return the longest time for which the drive stayed in a state that it then left."""
    changes = pairwise(lines(bench_folder / "events.jsonl", "drive"))
    return max((then["t"] - now["t"] for now, then in changes if now["state"] == state), default=0)


def assert_left_safe(bench_folder, longest_dc_s=0.5):
    events = bench_folder / "events.jsonl"
    assert round(longest_spell_s(bench_folder, "dc"), 3) <= longest_dc_s
    assert lines(events, "drive")[-1]["state"] == "off"
    assert [event["state"] for event in lines(events, "stage")][-1:] != ["moving"]
    assert lines(events, "collision") == []


def departure(run, clean, deeper=None):
    """The largest difference between two runs' potentials, in units of what noise allows.

    A clean run itself does not repeat to better than its position does: 0.02 mm.
    With `deeper`, a clean run a little deeper, each depth may lie up to that much either way.
    """
    worst, both = 0.0, run.profiles
    for suffix, other in (("_clean", clean), ("_deeper", deeper or clean)):
        both = both.merge(other.profiles, on=["depth_mm", "x_mm"], suffixes=("", suffix))
    names = [name for name in clean.profiles if re.fullmatch(r"(disc|ring\d)_v", name)]
    for _, rows in both.groupby("depth_mm"):
        ours, theirs, lower = (
            rows[[name + suffix for name in names]].to_numpy().T
            for suffix in ("", "_clean", "_deeper")
        )
        sinking = lower - theirs
        share = np.clip(np.sum((ours - theirs) * sinking) / (np.sum(sinking**2) or 1), -1, 1)
        for name, gap in zip(names, ours - theirs - share * sinking, strict=True):
            expected = rows[f"{name}_clean"].to_numpy()
            slope = np.gradient(expected, rows.x_mm.to_numpy())
            # The clean run's errors alone: a spoiled repeat would widen our own and hide itself.
            se = np.maximum(rows[f"{name}_se_clean"], rows[f"{name}_se_clean"].median())
            allowed = np.hypot(np.sqrt(2) * se, 0.02 * slope)
            worst = max(worst, float(np.max(np.abs(gap) / allowed)))
    return worst


def assert_whole_and_equal(run, clean):
    assert (run.exit_status, run.summary["status"]) == (0, "complete"), run.summary["findings"]
    averaged = sum(depth["repeats"] for depth in run.summary["depths"])
    assert len(raw_files(run.folder)) == averaged >= clean.summary["traverses"]["planned"]
    assert departure(run, clean) < 6


def interrupt_after(traverses):
    """Return an `on_progress` that presses Ctrl-C once that many traverses are stored."""

    def interrupt(progress):
        if progress.done == traverses:
            signal.raise_signal(signal.SIGINT)

    return interrupt


def change_bench(run_folder, scenario):
    """Give an emulated run another bench for when it is resumed."""
    manifest = json.loads((run_folder / "run.json").read_bytes())
    manifest["emulation"]["scenario"] = scenario
    (run_folder / "run.json").write_text(json.dumps(manifest), encoding="utf-8")


def resume_on(run_folder, scenario):
    change_bench(run_folder, scenario)
    return api.resume(run_folder, figures=False)
