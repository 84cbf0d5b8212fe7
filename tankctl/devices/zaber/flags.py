"""Which of a Zaber's warning flags put its position in doubt."""

from tankctl.devices.stage_interlock import stopped_by_person
from tankctl.errors import NeedsPerson, StageFault

_MEANINGS = {
    "FS": "it stalled",
    "FE": "limit error",
    "FD": "its driver is off",
    "FO": "its driver is off",
    "FH": "emergency stop",
    "FV": "its supply is out of range",
    "FM": "its motor is too hot",
    "FQ": "encoder error",
    "FF": "critical error",
    "WR": "it has no reference position, as after a power cut",
    "WH": "it is not homed",
    "WL": "a limit sensor tripped unexpectedly",
    "WS": "it stalled and recovered",
    "WM": "it was displaced while at rest",
    "NC": "it was moved by hand",
}
_ADVICE = {"WV": "Check its power supply.", "WT": "Let it cool, or lighten its load."}
UNSAFE = frozenset(_MEANINGS)
DISTURBED = frozenset({"WL", "WS", "WM", "NC"})  # past events, which homing puts right
_BY_A_PERSON = ("FH", "NC")
_DRIVER_REMEDY = "Find out why it was turned off, then enable it in Zaber's own software."
_FOR_A_PERSON = {
    "FD": _DRIVER_REMEDY,
    "FO": _DRIVER_REMEDY,
    "FE": "It missed a limit sensor, or cannot leave one. Check its sensors and its path.",
}
# Commands are refused like this until someone undoes what was done on purpose.
LOCKED_OUT = ("PARKED", "DRIVERDISABLED")


class Flagged(StageFault):
    """An axis raised a flag that puts its position in doubt."""

    axis: str
    flag: str


def need_for_person(axis: str, raised: set[str]) -> NeedsPerson | None:
    """Return why these flags need a person, if they do."""
    for flag in (*_BY_A_PERSON, *_FOR_A_PERSON):
        if flag in raised:
            report = f"Zaber {axis} axis reports {flag} ({_MEANINGS[flag]})"
            if flag in _BY_A_PERSON:
                return stopped_by_person(f"the {report}")
            return NeedsPerson(f"The {report}", _FOR_A_PERSON[flag])
    return None


def check(axis: str, raised: set[str]) -> None:
    # Faults sort first.
    for flag in sorted(raised):
        if flag in UNSAFE or flag.startswith("F"):
            fault = Flagged(
                f"The Zaber {axis} axis reports {flag} ({_MEANINGS.get(flag, 'see its manual')})",
                "Check its power, and that nothing obstructs or touches it.",
            )
            fault.axis, fault.flag = axis, flag
            raise fault


def advice(axis: str, raised: set[str]) -> list[str]:
    return [
        f"The Zaber {axis} axis shows the warning {flag}. {_ADVICE[flag]}"
        for flag in sorted(raised & set(_ADVICE))
    ]
