"""Calibration finds the centre and the surface from the signal, and writes them into a rig file."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import tomlkit

from tankctl.analysis.fit.result import DepthFit
from tankctl.bench.approaching import approach_surface, is_clear, locate
from tankctl.bench.positioning import WORST_CENTRE_SE_MM, no_clear_peak
from tankctl.bench.rigs import HeldRig, hold_real
from tankctl.config.decoding import read_text
from tankctl.config.feasibility import make_plan
from tankctl.config.limits import MAX_SETTINGS_BYTES
from tankctl.config.loading import load_rig
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.host.signals import catch_signals
from tankctl.sequencer.probing import there_and_back
from tankctl.store.backups import back_up
from tankctl.store.files import write_atomically

COMMENTED_SURFACE = re.compile(r"^# (?=z_surface_mm = -80 +# Z at)", re.MULTILINE)


@dataclass(frozen=True)
class Setting:
    """A setting is one key of `[stage]`, as the rig file has it and as it was measured."""

    key: str
    old_mm: float | None
    new_mm: float
    se_mm: float


@dataclass(frozen=True)
class Calibration:
    centre: Setting
    surface: Setting | None  # None without a Z motor
    fit: DepthFit  # of the last scan

    @property
    def settings(self) -> list[Setting]:
        return [self.centre, self.surface] if self.surface else [self.centre]


def calibrate(
    rig: Rig,
    protocol: Protocol,
    *,
    z_motor: bool = False,
    on_step: Callable[[str], None] = lambda _: None,
    ask_depth: Callable[[float], None] | None = None,
    confirm: Callable[[str], bool] | None = None,
) -> Calibration:
    """Take hold of a rig and measure it. `z_motor` uses a motor that its file leaves off."""
    working = with_z_motor(rig) if z_motor else rig
    with catch_signals() as stop, hold_real(working, protocol, stop) as held:
        held.ask_with(confirm)
        return measure(held, rig, protocol, on_step, ask_depth)


def with_z_motor(rig: Rig) -> Rig:
    """Turn a rig's Z motor on, with the surface at the top of its travel until it is measured."""
    stage = rig.stage
    if stage.z_motor:
        return rig
    top_mm = min(stage.z_travel_mm, key=stage.depth_mm)
    stage = stage.model_copy(update={"z_motor": True, "z_surface_mm": top_mm})
    return rig.model_copy(update={"stage": stage})


def measure(
    held: HeldRig,
    rig: Rig,
    protocol: Protocol,
    on_step: Callable[[str], None],
    ask_depth: Callable[[float], None] | None = None,
) -> Calibration:
    """Home a held rig and find its centre and surface. `rig` is as its file describes it."""
    hardware, old = held.hardware, rig.stage
    hardware.connect_daq()
    limits = hardware.connect_stage().limits
    # The protocol's depths mean nothing until the surface is known, so Z is left out of the plan.
    plan = make_plan(protocol, hardware.rig, replace(limits, z=None))
    on_step("Homing.")
    hardware.home()
    surface = None
    if hardware.rig.stage.z_motor:
        fit, surface_mm = approach_surface(hardware, plan, old.z_motor, on_step)
        surface = Setting("z_surface_mm", old.z_surface_mm, surface_mm, fit.depth_se_mm)
    else:
        on_step("Scanning.")
        found, _ = locate(there_and_back(hardware, plan, held.depth_setter(ask_depth)), plan)
        if found is None or not is_clear(found):
            raise no_clear_peak(protocol)
        fit = found
    if fit.x_se_mm > WORST_CENTRE_SE_MM:
        raise no_clear_peak(protocol)
    centre = Setting("x_centre_mm", old.x_centre_mm, old.x_centre_mm + fit.x_mm, fit.x_se_mm)
    return Calibration(centre, surface, fit)


def write_calibration(rig_file: Path, calibration: Calibration) -> Path:
    """Put the new values into a rig file, keeping its comments. Return the backup's path."""
    text = read_text(rig_file, MAX_SETTINGS_BYTES)
    if load_rig(rig_file).stage.z_surface_mm is None and calibration.surface:
        # The value belongs on the line that `init` left for it, not at the end of the table.
        text = COMMENTED_SURFACE.sub("", text, count=1)
    document = tomlkit.parse(text)
    values: dict[str, object] = {each.key: round(each.new_mm, 2) for each in calibration.settings}
    stage = document[_spelling(document, "stage")]
    assert isinstance(stage, dict)
    if calibration.surface and _spelling(stage, "z_motor") in stage:
        values["z_motor"] = True
    for key, value in values.items():
        stage[_spelling(stage, key)] = value
    backup, after = back_up(rig_file), document.as_string().encode()
    if b"\r\n" in rig_file.read_bytes():
        after = after.replace(b"\n", b"\r\n")
    write_atomically(rig_file.resolve(), after, mode=rig_file.stat().st_mode)
    return backup


def _spelling(table: dict[str, object], key: str) -> str:
    """Return a key as the file spells it, since keys are read in any case."""
    return next((name for name in table if name.strip().lower() == key), key)
