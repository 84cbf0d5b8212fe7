"""The scenario file's `[stage]` table, and the rig file that describes such a stage."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hardware_sim.fault import Number, ScenarioTable, Switch
from hardware_sim.stage.grbl import settings as grbl

Amount = Annotated[float, Field(strict=True, ge=0, le=1e6)]

SURFACE_FROM_HOME_MM = 80.0
ZABER_MICROSTEP_UM = 0.15625
ZABER_TRAVEL_MM = 200.0
ZABER_SPEEDS_MM_S = (50.0, 25.0)  # X, Z
ZABER_ACCELERATION_MM_S2 = 200.0


class StageOptions(ScenarioTable):
    z_motor: Switch = True
    backlash_mm: Annotated[Amount, Field(le=5)] = 0.04  # a lead screw with a plain nut
    latency_s: Annotated[Amount, Field(le=0.1)] = 0.001  # each way; jitter adds up to as much again
    boot_delay_s: Annotated[Amount, Field(le=60)] = 1.0
    boot_on_limit: Switch = False
    stale_reply: Switch = False  # an old reply awaits whoever opens the port
    drop_byte_every: Annotated[int, Field(strict=True, ge=0)] = 0  # nth position report; 0: never
    sticky_x_mm: Number | None = None  # from the tank's middle; X loses steps there, unreported
    sticky_loss_mm: Amount = 1.0  # on each pass, either way
    sticky_passes: Annotated[int, Field(strict=True, ge=0)] = 0  # only the first n; 0: every pass
    z_home_switch: Switch = True
    z_guard_depth_mm: Annotated[Amount, Field(le=60)] | None = None  # a switch under the surface
    spring_back_mm: Annotated[Amount, Field(le=5)] = 0  # of Z, after that switch has stopped it

    firmware: Literal["grbl", "grblhal", "grbl0.9", "fluidnc"] = "grbl"
    settings: dict[str, Amount] = Field(default_factory=dict)  # {"$110": 500}
    reboot_on_open: Switch = True
    second_banner_s: Annotated[Amount, Field(le=60)] = 0  # restarts again this long after booting
    blank_eeprom: Switch = False
    false_idle: Switch = False  # the first report of each move says Idle
    extra_fields: Switch = False  # a fourth axis, and fields that Grbl does not have
    y_switch: Switch = True
    normally_closed: Switch = False  # the switches' wiring, which needs $5=1
    homing_axes: Literal["XYZ", "XZ", "X", "Z"] | None = None  # None: XYZ, or X without a Z motor
    forced_origin: Switch = False  # homing ends at 0
    fluidnc_config: Literal["good", "default", "invalid"] = "good"

    zaber_move_speed: Switch = True  # `move abs` takes a speed and an acceleration
    zaber_checksums: Switch = True  # replies carry a checksum if the command did
    zaber_encoder: Switch = True  # false: open loop, so a stall raises no FS
    zaber_z_min_mm: Amount = 0  # limit.min
    zaber_z_home_mm: Amount = 0  # limit.home.preset
    zaber_disabled: Literal["parked", "driver"] | None = None
    zaber_warning: Literal["WV", "WT"] | None = None  # a flag that cannot be cleared

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = {str(key) for key in grbl.FACTORY[self.firmware]}
        for key, value in self.settings.items():
            if key.removeprefix("$") not in known:
                raise ValueError(f'{self.firmware} has no setting {key!r}. Write "$110" = 500')
            if grbl.stops_motion(int(key.removeprefix("$")), value):
                raise ValueError(f"setting {key} must be at least 0.001")
        return self


def rig_table(kind: str, port: str, options: StageOptions) -> dict[str, object]:
    """Return the rig file's `[stage]` table for this emulated stage."""
    table = _zaber_table(options) if kind == "zaber" else _grbl_table(options)
    if not options.z_motor:
        table = {key: value for key, value in table.items() if not key.startswith("z_")}
    return {"driver": kind, "port": port, "z_motor": options.z_motor, **table}


def _grbl_table(options: StageOptions) -> dict[str, object]:
    stored = grbl.stored_settings(options.firmware, options.settings)
    pull_off_mm = stored[grbl.PULL_OFF_MM]
    shift_mm = pull_off_mm if options.forced_origin else 0
    return {
        "x_centre_mm": shift_mm - stored[grbl.TRAVEL_MM] / 2,
        "z_surface_mm": shift_mm - SURFACE_FROM_HOME_MM,
        "x_travel_mm": [pull_off_mm - stored[grbl.TRAVEL_MM], -pull_off_mm],
        "z_travel_mm": [pull_off_mm - stored[grbl.TRAVEL_MM + 2], -pull_off_mm],
        "max_speed_mm_s": stored[grbl.MAX_FEED] / 60,
        "z_speed_mm_s": stored[grbl.MAX_FEED + 2] / 60,
        "acceleration_mm_s2": stored[grbl.ACCELERATION],
    }


def _zaber_table(options: StageOptions) -> dict[str, object]:
    return {
        "x_centre_mm": ZABER_TRAVEL_MM / 2,
        "z_surface_mm": SURFACE_FROM_HOME_MM + options.zaber_z_home_mm,
        "z_down": "negative",
        "x_travel_mm": [0.0, ZABER_TRAVEL_MM],
        "z_travel_mm": [0.0, ZABER_TRAVEL_MM],
        "max_speed_mm_s": ZABER_SPEEDS_MM_S[0],
        "z_speed_mm_s": ZABER_SPEEDS_MM_S[1],
        "acceleration_mm_s2": ZABER_ACCELERATION_MM_S2,
        "zaber": {"x_microstep_um": ZABER_MICROSTEP_UM},
    }
