"""Finding the moments to average round: a switch's presses, or annotations."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankctl.eeg.recording import Channel, Recording, is_switch, listed
from tankctl.eeg.switch import Indices, rises, switch_doubts, switch_level, trigger_codes_s
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

_RESPONSE = re.compile(r"^(rt|true)$|respon|button|press|switch|move", re.IGNORECASE)
_MOST_BETWEEN_LEVELS = 0.1  # share of a switch's samples in the middle third of its range


@dataclass(frozen=True)
class EventChoice:
    switch: str | None
    annotation: str | None
    debounce_s: float
    falling: bool = False  # a press pulls the switch low


@dataclass(frozen=True)
class Events:
    source: str
    samples: Indices
    bounces: int
    switch: Channel | None = None
    warnings: Sequence[str] = ()


def find_events(recording: Recording, choice: EventChoice) -> Events:
    """Take the events that the flags name, or the one switch that moves, or the annotations."""
    if choice.switch and choice.annotation:
        switch = recording.channel(choice.switch)
        if not (codes_s := trigger_codes_s(switch, recording.rate_hz)):
            raise InputError("Both --switch and --event are given", "Give one of them.")
        return replace(_annotated(recording, codes_s, choice), switch=switch)
    if choice.switch:
        return _presses(recording, recording.channel(choice.switch), choice)
    switches = [channel for channel in recording.channels if is_switch(channel.name)]
    moving = [switch for switch in switches if np.ptp(switch_level(switch)) > 0]
    if choice.annotation or (recording.annotations_s and not moving):
        codes_s = trigger_codes_s(moving[0], recording.rate_hz) if len(moving) == 1 else {}
        return _annotated(recording, {**codes_s, **recording.annotations_s}, choice)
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
    return _presses(recording, (moving or switches)[0], choice)


def _presses(recording: Recording, switch: Channel, choice: EventChoice) -> Events:
    """Find the edges before which the line was at rest for the debounce time."""
    level = -switch_level(switch) if choice.falling else switch_level(switch)
    height = (level - level.min()) / (np.ptp(level) or 1)
    if np.mean(np.abs(height - 0.5) < 1 / 6) > _MOST_BETWEEN_LEVELS:
        raise InputError(
            f"{recording.path} has no events: {switch.name!r} does not switch between two levels",
            "Check the switch's lead, or name another channel with --switch.",
        )
    codes_s = {} if choice.falling else trigger_codes_s(switch, recording.rate_hz)
    debounce = choice.debounce_s * recording.rate_hz
    events = Events(switch.name, *rises(level > 0 if codes_s else height > 0.5, debounce), switch)
    if not len(events.samples):
        raise InputError(
            f"{recording.path} has no events: the switch {switch.name!r} never "
            f"{'falls' if choice.falling else 'rises'} from rest",
            "Check the switch's lead, remove any spike, or name another channel with --switch.",
        )
    doubts = _mixed(codes_s) if codes_s else switch_doubts(height, len(events.samples), debounce)
    return replace(events, warnings=[f"{recording.path}: {switch.name!r} {d}" for d in doubts])


def _mixed(codes_s: Mapping[str, Floats]) -> Iterator[str]:
    if len(codes_s) > 1:
        yield f"has the codes {_offered(codes_s)}, which were all averaged. Choose with --event."


def _offered(found: Mapping[str, Floats]) -> str:
    return ", ".join(f"{name!r} ({len(found[name])})" for name in list(found)[:40])


def _annotated(recording: Recording, found: Mapping[str, Floats], choice: EventChoice) -> Events:
    remedy = f"Give --event with one of {_offered(found)}." if found else "Use --switch instead."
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
