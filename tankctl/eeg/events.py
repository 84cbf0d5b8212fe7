"""Finding the moments to average round: a switch's presses, or annotations."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankctl.eeg.recording import Channel, Recording, is_switch, listed
from tankctl.errors import InputError

Indices = NDArray[np.int64]

_RESPONSE = re.compile(r"^(rt|true)$|respon|button|press|switch|move", re.IGNORECASE)
_MOST_BETWEEN_LEVELS = 0.1  # share of a switch's samples in the middle third of its range


@dataclass(frozen=True)
class EventChoice:
    switch: str | None
    annotation: str | None
    debounce_s: float


@dataclass(frozen=True)
class Events:
    source: str
    samples: Indices
    bounces: int
    switch: Channel | None = None


def find_events(recording: Recording, choice: EventChoice) -> Events:
    """Take the events that the flags name, or the one switch that moves, or the annotations."""
    if choice.switch and choice.annotation:
        raise InputError("Both --switch and --event are given", "Give one of them.")
    if choice.switch:
        return _presses(recording, recording.channel(choice.switch), choice.debounce_s)
    switches = [channel for channel in recording.channels if is_switch(channel.name)]
    moving = [switch for switch in switches if np.ptp(_level(switch)) > 0]
    if choice.annotation or (recording.annotations_s and not moving):
        return _annotated(recording, choice)
    if len(moving) > 1:
        raise InputError(
            f"{recording.path} has several switch channels: {listed(moving)}",
            "Choose one with --switch.",
        )
    if not switches:
        raise InputError(
            f"{recording.path} has no events: no annotations, and no channel named as a switch",
            f"Name one of {listed(recording.channels)} with --switch.",
        )
    return _presses(recording, (moving or switches)[0], choice.debounce_s)


def _level(switch: Channel) -> NDArray[np.float64]:
    """Return a switch's values, with zero where a marker column is empty between its marks."""
    return np.where(np.abs(switch.values) < 1e30, switch.values, 0)


def _presses(recording: Recording, switch: Channel, debounce_s: float) -> Events:
    """Find the rising edges before which the line was low for the debounce time."""
    level = _level(switch)
    height = (level - level.min()) / (np.ptp(level) or 1)
    if np.mean(np.abs(height - 0.5) < 1 / 6) > _MOST_BETWEEN_LEVELS:
        raise InputError(
            f"{recording.path} has no events: {switch.name!r} does not switch between two levels",
            "Check the switch's lead, or name another channel with --switch.",
        )
    # Whole numbers that rest at exactly zero are trigger codes, of any height.
    is_coded = not switch.unit and np.all(level % 1 == 0) and np.mean(level == 0) > 0.8
    high = np.flatnonzero(level > 0 if is_coded else height > 0.5)
    low_before = np.diff(high, prepend=-1) - 1
    edges = low_before > 0
    settled = low_before >= debounce_s * recording.rate_hz
    settled[:1] = True
    if not edges.any():
        raise InputError(
            f"{recording.path} has no events: the switch {switch.name!r} never rises",
            "Check the switch's lead, or name another channel with --switch.",
        )
    return Events(switch.name, high[edges & settled], int(np.sum(edges & ~settled)), switch)


def _annotated(recording: Recording, choice: EventChoice) -> Events:
    found = recording.annotations_s
    offered = ", ".join(f"{name!r} ({len(found[name])})" for name in list(found)[:40])
    remedy = f"Give --event with one of {offered}." if found else "Use --switch instead."
    name = choice.annotation
    if name is None:
        likely = list(filter(_RESPONSE.search, found)) or [n for n in found if len(found[n]) > 1]
        if len(likely) != 1:
            raise InputError(f"{recording.path} has no events that are plainly movements", remedy)
        (name,) = likely
    elif name not in found:
        raise InputError(f"{recording.path} has no events named {name!r}", remedy)
    samples = np.sort(np.round(found[name] * recording.rate_hz)).astype(np.int64)
    apart = np.diff(samples, prepend=-np.inf) >= max(choice.debounce_s * recording.rate_hz, 1)
    return Events(name, samples[apart], int(np.sum(~apart)))
