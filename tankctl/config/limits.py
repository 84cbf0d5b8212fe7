"""Stated limits, well above real use. Past them, input is refused before memory is taken."""

MAX_REPEATS = 10_000
MAX_DEPTHS = 100
MAX_RINGS = 6
MAX_POINTS = 10_001
MAX_SAMPLES_PER_TRAVERSE = 50_000_000  # all channels together
MAX_SETTINGS_BYTES = 1_000_000  # a protocol, rig or scenario file
MAX_DATA_BYTES = 1_000_000_000  # a file to import or inspect
