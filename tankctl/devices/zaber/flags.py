"""Which of a Zaber's warning flags put its position in doubt."""

from tankctl.errors import StageFault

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


def check(axis: str, raised: set[str]) -> None:
    # Faults sort first.
    for flag in sorted(raised):
        if flag in UNSAFE or flag.startswith("F"):
            raise StageFault(
                f"The Zaber {axis} axis reports {flag} ({_MEANINGS.get(flag, 'see its manual')})",
                "Check its power, and that nothing obstructs or touches it.",
            )


def advice(axis: str, raised: set[str]) -> list[str]:
    return [
        f"The Zaber {axis} axis shows the warning {flag}. {_ADVICE[flag]}"
        for flag in sorted(raised & set(_ADVICE))
    ]
