"""Several protocols, one after another."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tankctl.errors import InputError, TankctlError
from tankctl.host.signals import Interrupted
from tankctl.runs.preparing import new_manifest, require_runnable, rig_to_resume
from tankctl.runs.running import FIRST_CONTACT_S, RunOptions, carry_on, start
from tankctl.store.folder import RUNS, make_folder, require_space, safe_name
from tankctl.store.history import read_history
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import MANIFEST, Manifest, StageKind, read_manifest


@dataclass(frozen=True)
class Turn:
    """A turn records what became of one protocol."""

    name: str
    folder: Path
    exit_status: int | None  # None: not started
    summary: dict[str, Any] | None = None
    reason: str | None = None


def run_queue(
    protocols: Sequence[str],
    rig: Path | None,
    emulate: bool,
    scenario: Path | None,
    seed: int | None,
    out: Path | None,
    options: RunOptions,
    stage: StageKind | None = None,
) -> Iterator[Turn]:
    """Check every protocol, then run each in turn, carrying on those already in `out`."""
    manifests = [new_manifest(each, rig, emulate, scenario, seed, stage) for each in protocols]
    out = out or _default_folder(manifests)
    runs = {
        out / f"{number:02d}-{safe_name(manifest.protocol.name)}": manifest
        for number, manifest in enumerate(manifests, start=1)
    }
    needed = [_check(folder, manifest, options) for folder, manifest in runs.items()]
    require_space(out, sum(needed))
    make_folder(out)
    halted = None
    options = replace(options, first_contact_s=None if emulate else FIRST_CONTACT_S)
    with hold_folder(out):
        for folder, manifest in runs.items():
            if halted:
                yield Turn(manifest.protocol.name, folder, None, reason=halted)
                continue
            ending_before = read_history(folder).ending
            turn = _take_turn(folder, manifest, options)
            yield turn
            if turn.summary and turn.summary["traverses"]["done"]:
                options = replace(options, first_contact_s=None)
            if read_history(folder).ending != ending_before:  # it had the rig
                options = replace(options, follows_a_run=True)
            halted = _reason_to_halt(turn)


def _reason_to_halt(turn: Turn) -> str | None:
    if turn.exit_status in (130, 143):
        return "Not started."
    ending = read_history(turn.folder).ending or {}
    if turn.exit_status in (2, 3) and ending.get("needs_person"):
        return f"Not started, as {turn.name} needs someone to look at the bench."
    if turn.exit_status == 3 and ending.get("drive") != "off":
        return f"Not started, as {turn.name} did not end with the drive known to be off."
    return None


def _check(folder: Path, manifest: Manifest, options: RunOptions) -> int:
    """Refuse a run that cannot go ahead; return the bytes still to be written."""
    assert manifest.rig is not None
    begun = (folder / MANIFEST).exists()
    done = len(read_history(folder).accepted) if begun else 0
    disk_bytes = require_runnable(manifest.protocol, manifest.rig, bool(options.ask_depth), done)
    if not begun:
        return disk_bytes
    earlier = read_manifest(folder)
    if (earlier.protocol, earlier.emulation) != (manifest.protocol, manifest.emulation):
        raise InputError(
            f"{folder} holds a run of {earlier.protocol.name} with other settings",
            "Put the settings back to carry it on, or choose another --out.",
        )
    rig_to_resume(folder, earlier, None if manifest.emulation else manifest.rig)
    return disk_bytes


def _take_turn(folder: Path, manifest: Manifest, options: RunOptions) -> Turn:
    name = manifest.protocol.name
    try:
        if (folder / MANIFEST).exists():
            run = carry_on(folder, None if manifest.emulation else manifest.rig, options)
        else:
            run = start(folder, manifest, options)
    except Interrupted as interrupted:
        return Turn(name, folder, interrupted.exit_status, reason=str(interrupted))
    except TankctlError as error:
        return Turn(name, folder, 2 if isinstance(error, InputError) else 3, reason=str(error))
    reason = " ".join(filter(None, (run.summary["stopped"], *run.problems)))
    return Turn(name, folder, run.exit_status, run.summary, reason or None)


def _default_folder(manifests: Sequence[Manifest]) -> Path:
    """Name a folder that the same command will find again."""
    kept = {"protocol", "rig_file", "emulation"}
    # The default stage is left out, so that queues begun before it could be chosen are found.
    text = "".join(
        each.model_dump_json(include=kept).replace(',"stage":"grbl"}', "}") for each in manifests
    )
    return RUNS / f"queue-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
