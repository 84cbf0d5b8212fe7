"""The controller's alarms and errors, in words and with their remedies."""

from tankctl.errors import InputError, NeedsPerson, StageFault, TankctlError

NOISE_REMEDY = "Check the USB cable, and keep it away from the motor leads."
_HOMING_IS_OFF = 5
_BAD_CONFIG = 152  # FluidNC's
# A door or an emergency stop, or a homing that would only push or grind further if tried again.
_NEED_A_PERSON = (7, 8, 9, 10)

_ALARMS = {
    1: (
        "a limit switch tripped",
        "Clear the stage's path. If it was nowhere near a switch, shield the switch leads.",
    ),
    2: ("a move left the soft limits", "Check $130, $132 and the rig file's positions."),
    3: ("it was reset while moving", NOISE_REMEDY),
    6: ("it was reset while homing", NOISE_REMEDY),
    7: ("the door opened while homing", "Close the door switch."),
    8: (
        "a switch stayed closed when homing pulled away from it",
        "If an axis is on its far switch, wind it clear by hand. If it is at neither end, check "
        "the wiring and $5, which is 1 for normally closed switches. Otherwise raise the "
        "pull-off, $27.",
    ),
    9: (
        "homing did not find a switch",
        "Check the motors' power, the switches and $23. Stock Grbl homes Z, then X and Y: for a "
        "rig without one of these, rebuild it with HOMING_CYCLE set to the axes that exist.",
    ),
    10: ("an emergency stop", "Find out why it was pressed, then release it."),
}
_ERRORS = {
    1: "a letter was expected",
    2: "bad number",
    3: "unknown $ command",
    8: "it is not idle",
    9: "it is locked by an alarm",
    11: "line too long",
    13: "its door is open",
    20: "unsupported command",
    22: "no feed rate",
}


class Refused(StageFault):
    """The controller answered a line with an error."""


class Restarted(StageFault):
    def __init__(self) -> None:
        super().__init__(
            "The stage's controller restarted, so its position is lost",
            "Check its power supply and USB cable.",
        )


def alarm(code: int) -> TankctlError:
    meaning, remedy = _ALARMS.get(code, ("see its manual", "Remove the alarm's cause."))
    kind = NeedsPerson if code in _NEED_A_PERSON else StageFault
    return kind(f"The stage's controller raised ALARM:{code} ({meaning})", remedy)


def refusal(line: str, code: int) -> TankctlError:
    if code == _HOMING_IS_OFF and line.startswith("$H"):
        return homing_off()
    if code == _BAD_CONFIG:
        return bad_config()
    meaning = _ERRORS.get(code, "see its manual")
    return Refused(
        f"The stage's controller answered {line} with error:{code} ({meaning})", NOISE_REMEDY
    )


def bad_config() -> InputError:
    return InputError(
        "FluidNC rejects its configuration",
        "Correct its config.yaml, upload it and restart the controller.",
    )


def too_old(banner: str) -> InputError:
    name = banner.partition(" [")[0] or "a Grbl before 1.1"
    return InputError(
        f"The stage's controller runs {name}, whose reports do not show its switches",
        "Note its settings ($$), flash Grbl 1.1 onto it, and enter them again.",
    )


def all_switches_closed(is_fluidnc: bool) -> NeedsPerson:
    return NeedsPerson(
        "All the stage's limit switches read as closed, so their sense is probably inverted",
        "Add or remove :low on the limit pins in FluidNC's config.yaml, which stands in for $5."
        if is_fluidnc
        else "Set $5=1 for normally closed switches or $5=0 for normally open ones (on grblHAL, $5 "
        "has a bit for each axis). If $5 is right, check their common wire.",
    )


def not_in_homing_cycle(axis: str) -> NeedsPerson:
    return NeedsPerson(
        f"The stage's controller does not home {axis}, so its position is unknown",
        f"Add {axis} to the homing cycle: HOMING_CYCLE in Grbl's config.h, or $44 and $45 on "
        "grblHAL." + (" On a rig with no Z motor, set z_motor = false." if axis == "Z" else ""),
    )


def homing_off(is_fluidnc: bool = False) -> InputError:
    if is_fluidnc:
        return InputError(
            "FluidNC homes no axis, so the stage's position cannot be known",
            "In its config.yaml, give each axis a limit pin and a homing section with a cycle of 1 "
            "or more. Its $ settings only show that file, and cannot be written.",
        )
    return InputError(
        "Homing is turned off in the stage's controller ($22=0), so its position cannot be known",
        "Fit homing switches and send $22=1 from a serial terminal. On a new board also set the "
        "top speeds ($110, $112), accelerations ($120, $122) and travels ($130, $132).",
    )


def silence(port: str, waiting_for: str) -> StageFault:
    return StageFault(
        f"The Grbl controller on {port} did not answer {waiting_for}",
        "Check its power and cable, and the driver, port and baud in the rig file.",
    )
