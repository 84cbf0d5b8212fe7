"""The dry run."""

from dataclasses import dataclass
from pathlib import Path

from tankctl.bench.emulated_rig import emulated_rig, load_scenario
from tankctl.config.feasibility import make_plan, plan_warnings
from tankctl.config.loading import load_protocol, load_rig
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig


@dataclass(frozen=True)
class DryRun:
    protocol: str
    rig: str
    emulated: bool
    traverses: int
    points: int
    duration_s: float
    disk_bytes: int
    run_up_mm: float
    machine_x_mm: tuple[float, float]
    warnings: tuple[str, ...]


def check(protocol: str | Path | Protocol, rig: str | Path | Rig | None = None) -> DryRun:
    """Plan a run without touching a device. Raises InputError if it does not fit the rig.

    Without `rig`, the default emulated one is assumed.
    """
    protocol = load_protocol(protocol)
    rig = emulated_rig(protocol, load_scenario(None, protocol)) if rig is None else load_rig(rig)
    plan = make_plan(protocol, rig)
    return DryRun(
        protocol=protocol.name,
        rig=rig.name,
        emulated=rig.emulated,
        traverses=plan.traverses,
        points=protocol.scan.points,
        duration_s=round(plan.duration_s, 2),
        disk_bytes=plan.disk_bytes,
        run_up_mm=round(plan.run_up_mm, 3),
        machine_x_mm=(round(min(plan.ends_mm), 3), round(max(plan.ends_mm), 3)),
        warnings=tuple(plan_warnings(plan)),
    )
