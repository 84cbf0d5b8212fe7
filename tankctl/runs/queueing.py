"""Several protocols, one after another."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tankctl.errors import InputError, TankctlError
from tankctl.host.signals import Interrupted
from tankctl.runs.preparing import new_manifest, require_runnable, rig_to_resume
from tankctl.runs.running import FIRST_CONTACT_S, Attendance, carry_on, start
from tankctl.store.folder import RUNS, make_folder, require_space, safe_name
from tankctl.store.history import read_history
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import MANIFEST, Manifest, read_manifest


@dataclass(frozen=True)
class Turn:
    """What became of one protocol."""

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
    attendance: Attendance,
) -> Iterator[Turn]:
    """All are checked before the first starts. Runs that are already in `out` are carried on."""
    manifests = [new_manifest(protocol, rig, emulate, scenario, seed) for protocol in protocols]
    out = out or _default_folder(manifests)
    runs = {
        out / f"{number:02d}-{safe_name(manifest.protocol.name)}": manifest
        for number, manifest in enumerate(manifests, start=1)
    }
    needed = [_check(folder, manifest, attendance) for folder, manifest in runs.items()]
    require_space(out, sum(needed))
    make_folder(out)
    halted = None
    attendance = replace(attendance, first_contact_s=None if emulate else FIRST_CONTACT_S)
    with hold_folder(out):
        for folder, manifest in runs.items():
            if halted:
                yield Turn(manifest.protocol.name, folder, None, reason=halted)
                continue
            turn = _take_turn(folder, manifest, attendance)
            yield turn
            if turn.summary and turn.summary["traverses"]["done"]:
                attendance = replace(attendance, first_contact_s=None)
            if turn.exit_status in (130, 143):
                halted = "Not started."
            elif (
                turn.exit_status == 3 and (read_history(folder).ending or {}).get("drive") != "off"
            ):
                halted = f"Not started, as {turn.name} did not end with the drive known to be off."


def _check(folder: Path, manifest: Manifest, attendance: Attendance) -> int:
    """Returns the bytes still to be written."""
    assert manifest.rig is not None
    begun = (folder / MANIFEST).exists()
    done = len(read_history(folder).accepted) if begun else 0
    disk_bytes = require_runnable(manifest.protocol, manifest.rig, bool(attendance.ask_depth), done)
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


def _take_turn(folder: Path, manifest: Manifest, attendance: Attendance) -> Turn:
    name = manifest.protocol.name
    try:
        if (folder / MANIFEST).exists():
            run = carry_on(folder, None if manifest.emulation else manifest.rig, attendance)
        else:
            run = start(folder, manifest, attendance)
    except Interrupted as interrupted:
        return Turn(name, folder, interrupted.exit_status, reason=str(interrupted))
    except TankctlError as error:
        return Turn(name, folder, 2 if isinstance(error, InputError) else 3, reason=str(error))
    reason = " ".join(filter(None, (run.summary["stopped"], *run.problems)))
    return Turn(name, folder, run.exit_status, run.summary, reason or None)


def _default_folder(manifests: Sequence[Manifest]) -> Path:
    """The same command finds the same folder again."""
    kept = {"protocol", "rig_file", "emulation"}
    text = "".join(manifest.model_dump_json(include=kept) for manifest in manifests)
    return RUNS / f"queue-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
