"""The controller's alarms and errors, in words and with their remedies."""

from tankctl.errors import InputError, StageFault, TankctlError

NOISE_REMEDY = "Check the USB cable, and keep it away from the motor leads."
_HOMING_IS_OFF = 5
_SWITCH_NOT_FOUND = 9

_ALARMS = {
    1: (
        "a limit switch tripped",
        "Clear the stage's path. If it was nowhere near a switch, shield the switch leads.",
    ),
    2: ("a move left the soft limits", "Check $130, $132 and the rig file's positions."),
    3: ("it was reset while moving", NOISE_REMEDY),
    6: ("it was reset while homing", NOISE_REMEDY),
    7: ("the door opened while homing", "Close the door switch."),
    8: ("a switch stayed closed after homing", "Check the switch, or raise the pull-off, $27."),
    _SWITCH_NOT_FOUND: (
        "homing did not find a switch",
        "Check the motors' power, the switches and $23. Stock Grbl homes Z, then X and Y: for a "
        "rig without one of these, rebuild it with HOMING_CYCLE set to the axes that exist.",
    ),
}
_ERRORS = {
    1: "a letter was expected",
    2: "bad number",
    3: "unknown $ command",
    8: "it is not idle",
    9: "it is locked by an alarm",
    11: "line too long",
    20: "unsupported command",
    22: "no feed rate",
}


class Refused(StageFault):
    """A line was answered with an error."""


class Restarted(StageFault):
    def __init__(self) -> None:
        super().__init__(
            "The stage's controller restarted, so its position is lost",
            "Check its power supply and USB cable.",
        )


def alarm(code: int) -> TankctlError:
    meaning, remedy = _ALARMS.get(code, ("see its manual", "Remove the alarm's cause."))
    # Trying again would only drive an axis into its end stop once more.
    kind = InputError if code == _SWITCH_NOT_FOUND else StageFault
    return kind(f"The stage's controller raised ALARM:{code} ({meaning})", remedy)


def refusal(line: str, code: int) -> TankctlError:
    if code == _HOMING_IS_OFF and line.startswith("$H"):
        return homing_off()
    meaning = _ERRORS.get(code, "see its manual")
    return Refused(
        f"The stage's controller answered {line} with error:{code} ({meaning})", NOISE_REMEDY
    )


def homing_off() -> InputError:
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
