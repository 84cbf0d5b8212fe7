"""These checks are made before a run starts or carries on."""

from pathlib import Path
from typing import get_args

from tankctl.bench.emulated_rig import emulated_rig, load_scenario, require_seed
from tankctl.config.feasibility import make_plan
from tankctl.config.loading import load_protocol, load_rig
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.config.series import require_single
from tankctl.errors import InputError
from tankctl.store.manifest import Emulation, Manifest, StageKind

# What may be mended between attempts without changing what the samples mean.
MAY_CHANGE = {
    "stage": {
        *("port", "baud", "settle_s", "min_depth_mm", "x_travel_mm", "z_travel_mm"),
        *("max_speed_mm_s", "z_speed_mm_s", "acceleration_mm_s2"),
        *("x_centre_measured", "z_homing_watched", "emulated_hand_dir"),
    },
    "daq": {"device", "server", "range_v", "shunt_range_v", "output_limit_ma", "mains_hz"},
    "tank": set[str](),
}


def new_manifest(
    protocol: str | Path | Protocol,
    rig: str | Path | Rig | None,
    emulate: bool,
    scenario: str | Path | None,
    seed: int | None,
    stage: StageKind | None = None,
) -> Manifest:
    if emulate == (rig is not None):
        raise InputError(
            "Both a rig file and the emulator are given" if emulate else "No rig is given",
            "Give either --rig FILE for a bench, or --emulate.",
        )
    protocol = load_protocol(protocol)
    require_single(protocol)
    if rig is not None:
        if scenario is not None or seed is not None or stage is not None:
            raise InputError(
                "A scenario, a seed and --stage belong to the emulator",
                "Drop them, or use --emulate.",
            )
        file = None if isinstance(rig, Rig) else str(Path(rig).absolute())
        rig = load_rig(rig)
        return Manifest(emulated=rig.emulated, protocol=protocol, rig=rig, rig_file=file)
    require_seed(seed or 0)
    stage = stage or "grbl"
    if stage not in get_args(StageKind):
        raise InputError(f"There is no emulated stage called {stage!r}", "Choose grbl or zaber.")
    bench = load_scenario(scenario, protocol, stage)
    emulation = Emulation(
        seed=seed or 0, scenario=bench.model_dump(mode="json", exclude_unset=True), stage=stage
    )
    rig = emulated_rig(protocol, bench, stage)
    return Manifest(emulated=True, protocol=protocol, rig=rig, emulation=emulation)


def rig_to_resume(folder: Path, manifest: Manifest, given: str | Path | Rig | None) -> Rig:
    """Read the run's rig file again, as a port may have been corrected in it."""
    if manifest.rig is None:
        raise InputError(
            f"{folder} was imported, so there is nothing to resume",
            "Use `tankctl analyze`, or import the files again into a new folder.",
        )
    if manifest.emulation is not None and given is not None:
        raise InputError(
            f"{folder} was started with --emulate, and another rig's samples cannot join it",
            "Resume it without --rig.",
        )
    if given is None and manifest.rig_file and Path(manifest.rig_file).is_file():
        given = manifest.rig_file
    rig = manifest.rig if given is None else load_rig(given)
    if changes := _changes(manifest.rig, rig):
        raise InputError(
            f"The rig has changed since {folder} began: {'; '.join(changes)}",
            "Put the bench and its rig file back as they were, or start a new run.",
        )
    return rig


def missing_rig_file(manifest: Manifest) -> str | None:
    """Warn where a resumed run has only its own copy of the rig's settings to go by."""
    if manifest.rig_file is None or Path(manifest.rig_file).is_file():
        return None
    return (
        f"The run's rig file, {manifest.rig_file}, is missing, so its settings are used as they "
        "were at the start. If a port has changed since, stop and resume with --rig."
    )


def require_runnable(protocol: Protocol, rig: Rig, can_ask: bool, left: int | None = None) -> int:
    """Refuse a run that the rig cannot do; return the bytes for the traverses `left`."""
    plan = make_plan(protocol, rig)
    if not rig.stage.z_motor and len(protocol.scan.depths_mm) > 1 and not can_ask:
        raise InputError(
            f"{protocol.name} has {len(protocol.scan.depths_mm)} depths and {rig.name} has no Z "
            "motor, so someone must set each, and there is no terminal at which to ask",
            "Start it from a terminal, or make one protocol for each depth.",
        )
    return plan.disk_bytes if left is None else round(plan.disk_bytes * left / plan.traverses)


def _changes(before: Rig, now: Rig) -> list[str]:
    changes = []
    if before.emulated != now.emulated:
        changes.append(f"emulated was {before.emulated} and is {now.emulated}".lower())
    for table, free in MAY_CHANGE.items():
        old, new = (getattr(rig, table).model_dump(mode="json") for rig in (before, now))
        changes += [
            f"{table}.{key} was {old[key]} and is {new[key]}"
            for key in old
            if key not in free and old[key] != new[key]
        ]
    return changes
