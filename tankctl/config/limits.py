"""Stated limits, well above real use. Past them, input is refused before memory is taken."""

from numbers import Real

MAX_REPEATS = 10_000
MAX_DEPTHS = 100
MAX_RINGS = 6
MAX_POINTS = 10_001
MAX_SAMPLES_PER_TRAVERSE = 50_000_000  # all channels together
MAX_SETTINGS_BYTES = 1_000_000  # a protocol, rig or scenario file
MAX_DATA_BYTES = 1_000_000_000  # a file to import or inspect


def is_whole_number(value: object) -> bool:
    """Check a count from a caller, who may give a float, a NumPy number or text."""
    return isinstance(value, Real) and float(value).is_integer()
