"""A dry run says whether a protocol fits a rig, and what it will take."""

from dataclasses import dataclass
from pathlib import Path

from tankctl.bench.emulated_rig import emulated_rig, load_scenario
from tankctl.config.feasibility import make_plan, plan_warnings
from tankctl.config.loading import load_protocol, load_rig
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.config.series import members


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
    runs: int = 1


def check(protocol: str | Path | Protocol, rig: str | Path | Rig | None = None) -> DryRun:
    """Plan a run without touching a device. Raises InputError if it does not fit the rig.

    Without `rig`, the default emulated one is assumed. A series' figures cover all its runs.
    """
    protocol, given = load_protocol(protocol), None if rig is None else load_rig(rig)
    plans = [
        make_plan(each, given or emulated_rig(each, load_scenario(None, each)))
        for each in members(protocol)
    ]
    ends_mm = [end_mm for plan in plans for end_mm in plan.ends_mm]
    return DryRun(
        protocol=protocol.name,
        rig=plans[0].rig.name,
        emulated=plans[0].rig.emulated,
        traverses=sum(plan.traverses for plan in plans),
        points=max(plan.protocol.scan.points for plan in plans),
        duration_s=round(sum(plan.duration_s for plan in plans), 2),
        disk_bytes=sum(plan.disk_bytes for plan in plans),
        run_up_mm=round(max(plan.run_up_mm for plan in plans), 3),
        machine_x_mm=(round(min(ends_mm), 3), round(max(ends_mm), 3)),
        warnings=tuple(dict.fromkeys(text for plan in plans for text in plan_warnings(plan))),
        runs=len(plans),
    )
