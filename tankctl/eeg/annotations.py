"""Sorting a recording's annotations into events and the spans to keep clear of."""

import re
from typing import Any

import numpy as np

from tankctl.eeg.edf_header import as_written
from tankctl.physics.arrays import Floats

_NUMERIC_BOUNDARY = "-99"  # EEGLAB's, in a set whose event types are numbers


def sort_annotations(raw: Any, kind: str) -> tuple[dict[str, Floats], list[tuple[float, float]]]:
    """Return the onsets of each kind of event in MNE's `raw`, and its bad spans."""
    onsets_s: dict[str, list[float]] = {}
    bad_spans_s = []
    for mark in raw.annotations:
        name, onset_s = as_written(str(mark["description"])), mark["onset"] - raw.first_time
        if kind == "EEGLAB":
            name = plain_code(name)
        if name.lower().startswith("bad"):
            bad_spans_s.append((onset_s, onset_s + mark["duration"]))
        elif _is_break(name, kind):  # its duration is what was removed
            bad_spans_s.append((onset_s, onset_s))
        else:
            onsets_s.setdefault(name, []).append(onset_s)
    return {name: np.array(times_s) for name, times_s in onsets_s.items()}, bad_spans_s


def plain_code(name: str) -> str:
    """Spell a whole number as MATLAB shows it, since MNE names the event type 2 as `2.0`."""
    return match[1] if (match := re.fullmatch(r"(-?\d+)\.0", name)) else name


def _is_break(name: str, kind: str) -> bool:
    """Know a break by its type. A BrainVision marker's description follows a slash."""
    is_numeric = kind == "EEGLAB" and name == _NUMERIC_BOUNDARY
    return is_numeric or name == "boundary" or name.startswith("New Segment/")
