"""What the controller's build and settings mean for a run."""

import re
from dataclasses import dataclass

from tankctl.config.rig import StageSettings
from tankctl.config.stage_limits import AxisLimits, StageLimits, declared_limits
from tankctl.devices.grbl import faults
from tankctl.devices.grbl.dialogue import Dialogue
from tankctl.devices.stage import StageInfo
from tankctl.devices.stage_guard import check_home_depth
from tankctl.errors import InputError, StageFault

X, Z = 0, 2
MM_PER_INCH = 25.4
ALWAYS_ENERGISED = 255
HAL_CYCLES = range(44, 50)  # each is a mask of the axes that grblHAL homes in one pass
HAL_FORCED_ORIGIN = 8  # a bit of $22
_SETTING = re.compile(r"\$(\d{1,4})=(-?\d{1,12}(?:\.\d{1,12})?)(?: .*)?", re.ASCII)


@dataclass(frozen=True)
class Controller:
    """A controller is its build and settings. FluidNC lists few, so each has a fallback."""

    rig: StageSettings
    banner: str
    build: dict[str, str]  # from `$I`: VER, OPT, ...
    settings: dict[int, float]
    is_fluidnc: bool = False

    @property
    def unit_mm(self) -> float:
        return MM_PER_INCH if self.settings.get(13) else 1.0

    @property
    def pull_off_mm(self) -> float:
        return self.settings.get(27, 1.0)

    @property
    def homes_single_axes(self) -> bool:
        return "H" in self._options

    @property
    def idle_delay_s(self) -> float:
        """Return the motors' release delay, which stock Grbl waits out before its next line."""
        delay_ms = self.settings.get(1, ALWAYS_ENERGISED)
        return 0.0 if delay_ms == ALWAYS_ENERGISED or self._is_relative else delay_ms / 1000

    @property
    def homing_timeout_s(self) -> float:
        """Return time for each axis to search 1.5 times its travel, and make its slow pass."""
        seek_mm_min, feed_mm_min = self.settings.get(25) or 200, self.settings.get(24) or 25
        total_s = 10 + 12 * self.settings.get(26, 250) / 1000
        for axis in range(3):
            search_mm = 1.5 * self.settings.get(130 + axis, 200) + 2 * self.pull_off_mm
            total_s += 60 * search_mm / min(seek_mm_min, self.settings.get(110 + axis) or 500)
            total_s += 60 * 5 * self.pull_off_mm / feed_mm_min
        return total_s

    @property
    def has_hard_limits(self) -> bool:
        return bool(int(self.settings.get(21, 0)) & 1)

    def lists_in_cycle(self, axis: int) -> bool | None:
        """Say whether grblHAL's settings have it home the axis; None for other firmware."""
        masks = [int(self.settings[key]) for key in HAL_CYCLES if key in self.settings]
        return any(mask >> axis & 1 for mask in masks) if masks and self._is_relative else None

    def home_mm(self, axis: int) -> float | None:
        """Return where homing leaves the axis, or None if the settings do not tell."""
        if "Z" in self._options or int(self.settings.get(22, 0)) & HAL_FORCED_ORIGIN:
            return 0.0
        if self.is_fluidnc or not {23, 27, 130 + axis} <= self.settings.keys():
            return None
        homes_low = int(self.settings[23]) >> axis & 1
        return self.pull_off_mm - self.settings[130 + axis] if homes_low else -self.pull_off_mm

    def step_mm(self, axis: int) -> float:
        """Return how far a true report may be from its target: a step, and rounding in inches."""
        return 1 / (self.settings.get(100 + axis) or 80) + 0.003

    def limits(self) -> StageLimits:
        declared = declared_limits(self.rig)
        shallowest_mm = self.rig.machine_z_mm(self.rig.min_depth_mm)
        return StageLimits(
            x=self._axis_limits(X, declared.x, self.rig.x_centre_mm),
            z=declared.z and self._axis_limits(Z, declared.z, shallowest_mm),
            speed_setting="max_rate_mm_per_min in config.yaml" if self.is_fluidnc else "$110",
        )

    def describe(self) -> StageInfo:
        """Describe the controller, refusing one that cannot be homed safely."""
        if not int(self.settings.get(22, 1)) & 1:
            raise faults.homing_off(self.is_fluidnc)
        limits = self.limits()
        if limits.z and 23 in self.settings:
            homes_low = int(self.settings[23]) >> Z & 1
            check_home_depth(self.rig, limits.z.travel_mm[0 if homes_low else 1])
        identity = {
            "driver": "grbl",
            "firmware": self.banner.partition(" ['")[0] or self.build.get("FIRMWARE", "Grbl"),
            "version": self.build.get("VER", "").rstrip(":"),
            "options": self.build.get("OPT", ""),
            "settings": " ".join(f"${key}={value:.10g}" for key, value in self.settings.items()),
        }
        return StageInfo(identity, limits, tuple(self._warnings()))

    @property
    def _options(self) -> str:
        return self.build.get("OPT", "").partition(",")[0]

    @property
    def _is_relative(self) -> bool:
        return bool(re.search("(?i)grblhal|fluidnc", f"{self.banner} {self.build}"))

    def _axis_limits(self, axis: int, declared: AxisLimits, working_mm: float) -> AxisLimits:
        """Return an axis's limits."""
        # No setting says where a movable origin is, so the rig file does; homing confirms it.
        length_mm = self.settings.get(130 + axis)
        if not length_mm or declared.travel_mm[1] > 0:
            travel_mm = declared.travel_mm
        elif working_mm > 0 and (self._is_relative or "Z" in self._options):
            travel_mm = (self.pull_off_mm, length_mm - 2 * self.pull_off_mm)
        else:
            travel_mm = (self.pull_off_mm - length_mm, -self.pull_off_mm)
        return AxisLimits(
            travel_mm,
            self.settings.get(110 + axis, 0) / 60 or declared.max_speed_mm_s,
            self.settings.get(120 + axis) or declared.acceleration_mm_s2,
        )

    def check_home(self, axis: int, home_mm: float, limits: AxisLimits) -> None:
        low_mm, high_mm = limits.travel_mm
        slack_mm = self.pull_off_mm + self.step_mm(axis)
        if not low_mm - slack_mm <= home_mm <= high_mm + 2 * slack_mm:
            name = "XYZ"[axis]
            raise InputError(
                f"{name} homes at {home_mm:g} mm, outside its supposed travel of {low_mm:g} to "
                f"{high_mm:g} mm",
                f"Give the range of machine {name} as {name.lower()}_travel_mm in the rig file.",
            )

    def _warnings(self) -> list[str]:
        settings = self.settings
        soft, hard = (
            f"{name}_limits: true in config.yaml" if self.is_fluidnc else f"${key}=1"
            for name, key in (("soft", 20), ("hard", 21))
        )
        checks = [
            (
                settings.get(20) == 0,
                f"Soft limits are off, so a garbled move can crash. Set {soft}.",
            ),
            (
                settings.get(21) == 0,
                "Hard limits are off, so a switch stops a move late and Z rises slowly. "
                f"Set {hard}.",
            ),
            (
                not all(settings.get(key) for key in (110, 120, 130)),
                "The controller does not list $110, $120 and $130, so the rig file's speed, "
                "acceleration and travel are used. Check them.",
            ),
        ]
        return [warning for applies, warning in checks if applies]


def read_controller(dialogue: Dialogue, rig: StageSettings) -> Controller:
    if any("Configuration is invalid" in message for message in dialogue.messages):
        raise faults.bad_config()
    build = _read_build(dialogue)
    # Nothing guards these numbers on the wire, so they count once they have come twice alike.
    seen = []
    for _ in range(5):
        lines = dialogue.command("$$")
        settings = {
            int(found[1]): float(found[2]) for found in map(_SETTING.fullmatch, lines) if found
        }
        if settings and settings in seen:
            return Controller(rig, dialogue.banner, build, settings, dialogue.is_fluidnc)
        if not settings:  # an old `ok` came first: let the true answer pass
            dialogue.listen(0.3)
        seen.append(settings)
    raise StageFault("The stage's settings ($$) never came twice alike", faults.NOISE_REMEDY)


def _read_build(dialogue: Dialogue) -> dict[str, str]:
    """Ask for `$I` first: unlike a bare newline, it spoils a half line that outlived the reset."""
    try:
        lines = dialogue.command("$I")
    except faults.Refused:
        return {}
    pairs = (line[1:-1].partition(":") for line in lines if re.fullmatch(r"\[[ -~]*\]", line))
    return {name: value for name, _, value in pairs}
