"""Traverses outside a run, for checking and setting up a bench. Nothing is stored."""

from collections.abc import Callable

from tankctl.config.plan import Plan
from tankctl.records.recording import Recording
from tankctl.records.slot import Slot
from tankctl.sequencer.hardware import Hardware
from tankctl.sequencer.traverse import record_traverse


def there_and_back(
    hardware: Hardware, plan: Plan, set_depth_by_hand: Callable[[float], None]
) -> list[Recording]:
    """Scan a homed stage each way at the shallowest depth, where the signal is largest."""
    protocol, settings = plan.protocol, hardware.rig.stage
    depth_mm = min(protocol.scan.depths_mm)
    hardware.go_to(plan.ends_mm[0], depth_mm)
    if not settings.z_motor:
        set_depth_by_hand(depth_mm)
    return scan_each_way(hardware, plan, depth_mm)


def scan_each_way(hardware: Hardware, plan: Plan, depth_mm: float) -> list[Recording]:
    """Scan from the plan's start and back without moving Z; `depth_mm` labels the recordings."""
    acquisition = hardware.acquire(plan.protocol.drive)
    hardware.discard_for(hardware.rig.stage.settle_s)
    recordings = [
        record_traverse(hardware, acquisition, plan, Slot(depth_mm, repeat), to_mm)
        for repeat, to_mm in enumerate(reversed(plan.ends_mm), start=1)
    ]
    hardware.end_acquisition()
    return recordings
