"""The `$` settings: factory values, and how each firmware prints them."""

from collections.abc import Mapping


def _table(listing: str) -> dict[int, str]:
    return {int(key): value for key, value in (item.split("=") for item in listing.split())}


_AXES = """110=500.000 111=500.000 112=500.000 120=10.000 121=10.000 122=10.000
    130=200.000 131=200.000 132=200.000"""
FACTORY = {
    "grbl": _table(
        f"""0=10 1=25 2=0 3=0 4=0 5=0 6=0 10=1 11=0.010 12=0.002 13=0 20=0 21=0 22=0 23=0
        24=25.000 25=500.000 26=250 27=1.000 30=1000 31=0 32=0
        100=250.000 101=250.000 102=250.000 {_AXES}"""
    ),
    "grblhal": _table(
        f"""0=5.0 1=25 2=0 3=0 4=7 5=0 6=0 9=1 10=511 11=0.010 12=0.002 13=0 14=0 15=0 17=0 18=0
        19=0 20=0 21=0 22=0 23=0 24=25.0 25=500.0 26=250 27=1.000 28=0.100 29=0.0 30=1000.000
        31=0.000 32=0 33=5000.0 34=0.0 35=0.0 36=100.0 37=0 39=1 40=0 41=0 42=2 43=1 44=4 45=3
        46=0 56=5.0 57=100.0 58=-5.0 59=500.0 60=0 61=0 62=0 63=3 64=0 65=0
        100=250.00000 101=250.00000 102=250.00000 {_AXES} 341=0 342=30.0 343=25.0 344=200.0
        345=200.0 346=1 384=0 392=4.0 393=1.0 394=0.0 398=100 481=0 485=0 486=0 539=0.0 673=0.0
        676=15 680=0"""
    ),
}
FACTORY["grbl0.9"] = FACTORY["grbl"]
FACTORY["fluidnc"] = FACTORY["grbl"]
FLUIDNC_LISTS = (13, 20, 21, 22, 23, 30, 32, *range(100, 133), 10)  # views of its config.yaml
# What a technician writes to a new board: limits, homing, speeds and accelerations.
COMMISSIONED = _table(
    "20=1 21=1 22=1 24=200 25=1500 26=25 110=3000 111=3000 112=1500 120=200 121=200 122=200"
)

IDLE_DELAY_MS, INVERT_LIMITS, REPORT_MASK, REPORT_INCHES = 1, 5, 10, 13
SOFT_LIMITS, HARD_LIMITS, HOMING, HOMING_DIRECTIONS = 20, 21, 22, 23
HOMING_FEED, HOMING_SEEK, DEBOUNCE_MS, PULL_OFF_MM = 24, 25, 26, 27
HAL_CYCLES = (44, 45)  # masks of the axes that grblHAL homes first and second
# Add 1 for Y and 2 for Z.
STEPS_PER_MM, MAX_FEED, ACCELERATION, TRAVEL_MM = 100, 110, 120, 130


def stored_settings(firmware: str, overrides: Mapping[str, float]) -> dict[int, float]:
    stored = {key: float(text) for key, text in (FACTORY[firmware] | COMMISSIONED).items()}
    return stored | {int(key.lstrip("$")): value for key, value in overrides.items()}


def listing(firmware: str, settings: Mapping[int, float]) -> list[str]:
    return [
        f"${key}={settings[key]:.{len(factory.partition('.')[2])}f}"
        for key, factory in FACTORY[firmware].items()
        if firmware != "fluidnc" or key in FLUIDNC_LISTS
    ]


def stops_motion(key: int, value: float) -> bool:
    """Say whether a rate, scale or length is too small for the emulator to move with."""
    return (key in (HOMING_FEED, HOMING_SEEK) or STEPS_PER_MM <= key < 140) and value < 0.001
