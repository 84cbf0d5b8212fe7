"""A run's status is read from its journal and its summary, and from none of its raw files."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tankctl.config.plan import Plan
from tankctl.config.stage_limits import declared_limits
from tankctl.store.history import History, read_history
from tankctl.store.locks import folder_is_held
from tankctl.store.manifest import Manifest, read_manifest

STALE = "Its results are missing or out of date: give the folder to `tankctl analyze`."


@dataclass(frozen=True)
class Status:
    name: str
    status: str  # running, complete or incomplete
    emulated: bool
    state: str | None
    traverses: dict[str, int]
    rig_time_s: float
    left_s: float  # of rig time
    drive: str | None  # off or unknown, once it has stopped
    message: str | None  # why it stopped or, while it runs, the last incident
    verdict: str | None = None  # of a complete run whose results are up to date
    averaged: int | None = None  # traverses, in results that are up to date


class _Results(NamedTuple):
    is_complete: bool
    verdict: str
    traverses: dict[str, int]
    averaged: int
    losses: list[str]  # of raw files


def progress_counts(manifest: Manifest, history: History) -> tuple[int, int]:
    """Return the traverses done and planned, as far as the journal alone can tell."""
    if manifest.imported is not None:
        return len(history.accepted), manifest.planned
    scan = manifest.protocol.scan
    wanted = {mm: history.extended.get(mm, scan.repeats) for mm in scan.depths_mm}
    taken = Counter(slot.depth_mm for slot in history.accepted)
    if scan.target_se_percent and not history.extended:
        # A depth that the run has left has met its target.
        left_mm = list(taken)[: None if history.has_finished else -1]
        wanted |= {mm: min(taken[mm], wanted[mm]) for mm in left_mm}
    return sum(min(taken[mm], count) for mm, count in wanted.items()), sum(wanted.values())


def run_status(folder: Path, held: bool | None = None) -> Status:
    """Read a run. `held` is for a caller who has just looked at the folder's lock."""
    manifest = read_manifest(folder)
    if held is None:  # before the journal, so that a run that ends meanwhile is not "killed"
        held = folder_is_held(folder)
    history = read_history(folder)
    done, planned = progress_counts(manifest, history)
    counts = {"planned": planned, "done": done, "retried": history.retried}
    results = None if held else _results(folder, history)
    running = held and history.ending is None
    ending = history.ending or {
        "drive": "unknown",
        "message": "It ended without a word, as after a kill or a power cut.",
    }
    is_complete = done >= planned or history.has_finished
    if results:  # they come from the raw files, and so know of a lost one and of those set aside
        is_complete, counts = results.is_complete, results.traverses
    incidents = [entry["message"] for entry in history.incidents if entry.get("message")]
    message = next(reversed(incidents), None) if running else ending.get("message")
    if is_complete and not held and not results:
        message = " ".join(filter(None, (message, STALE)))
    if results and results.losses and not is_complete:
        message = " ".join(filter(None, (message, results.losses[0])))
    return Status(
        name=manifest.protocol.name,
        status="running" if running else "complete" if is_complete else "incomplete",
        emulated=manifest.emulated,
        state=history.state,
        traverses=counts,
        rig_time_s=history.rig_time_s,
        left_s=round(_time_for_s(counts["planned"] - counts["done"], manifest, history), 1),
        drive=None if running else ending.get("drive"),
        message=message,
        verdict=results.verdict if results and is_complete else None,
        averaged=results.averaged if results else None,
    )


def _time_for_s(traverses: int, manifest: Manifest, history: History) -> float:
    """Return that many traverses' share of the whole run's time, with any added repeats."""
    if manifest.rig is None:
        return 0.0
    scan = manifest.protocol.scan
    scan = scan.model_copy(update={"repeats": max([scan.repeats, *history.extended.values()])})
    protocol = manifest.protocol.model_copy(update={"scan": scan})
    plan = Plan(protocol, manifest.rig, declared_limits(manifest.rig.stage))
    return plan.duration_s * traverses / plan.traverses


def _results(folder: Path, history: History) -> _Results | None:
    """Return what the summary says, or None if it cannot be read or the run has gone on since."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        counts = {key: int(summary["traverses"][key]) for key in ("planned", "done", "retried")}
        averaged = sum(depth["repeats"] for depth in summary["depths"])
        errors = (each for each in summary["findings"] if each["severity"] == "error")
        losses = [each["message"] for each in errors if each["code"] == "damaged_file"]
        is_complete = summary["status"] == "complete"
        results = _Results(is_complete, summary["verdict"], counts, averaged, losses)
        made_at = summary["rig_time_s"], summary.get("revisions", history.revisions)
        return results if made_at == (history.rig_time_s, history.revisions) else None
    except (OSError, ValueError, LookupError, TypeError):
        return None
