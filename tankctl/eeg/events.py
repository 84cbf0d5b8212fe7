"""Finding the moments to average round: a switch's presses, or annotations."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankctl.eeg.annotations import plain_code
from tankctl.eeg.recording import Channel, Recording, is_switch, listed
from tankctl.eeg.switch import (
    Indices,
    rises,
    status_changes_s,
    switch_doubts,
    switch_level,
    trigger_codes_s,
)
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

_RESPONSE = "rt|true|respon(?:ses?|d|ded)|button|press(?:e[sd])?|switch|move(?:ment)?s?"
_QUALIFIER = "left|right|hand|finger|thumb|foot|key|mouse|onset|start|down|correct|comment|stimulus"
_WORD = re.compile(f"({_RESPONSE})|{_QUALIFIER}")
_HINT = re.compile("respon|button|press|switch|move", re.IGNORECASE)
_FAR_COMMONER = 3  # times as many as the annotation that was chosen for its name
_COARSEST_STEP_S = 0.01  # between a switch's samples; a later event visibly moves the peak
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
    events = (
        _named_switch(recording, choice.switch, choice)
        if choice.switch
        else _found(recording, choice)
    )
    return replace(events, warnings=[*events.warnings, *_coarse_timing(recording, events.switch)])


def _named_switch(recording: Recording, name: str, choice: EventChoice) -> Events:
    switch = recording.channel(name)
    if not choice.annotation and (choice.falling or not switch.is_status):
        return _presses(recording, switch, choice)
    codes_of = status_changes_s if switch.is_status and choice.annotation else trigger_codes_s
    if codes_s := codes_of(switch, recording.rate_hz):
        return replace(_annotated(recording, codes_s, choice), switch=switch)
    if switch.is_status:
        raise InputError(
            f"{recording.place} has no events: {switch.name!r} holds no trigger codes",
            "Check the trigger's lead, or name another channel with --switch.",
        )
    raise InputError("Both --switch and --event are given", "Give one of them.")


def _found(recording: Recording, choice: EventChoice) -> Events:
    switches = [channel for channel in recording.channels if is_switch(channel.name)]
    moving = [each for each in switches if not each.is_status and np.ptp(switch_level(each)) > 0]
    if choice.annotation or (recording.annotations_s and not moving):
        codes_s = trigger_codes_s(moving[0], recording.rate_hz) if len(moving) == 1 else {}
        events = _annotated(recording, {**codes_s, **recording.annotations_s}, choice)
        if events.source in recording.annotations_s:
            return replace(events, switch=_status_with(recording, events.source))
        return replace(events, switch=moving[0])
    if len(moving) > 1:
        raise InputError(
            f"{recording.place} has several switch channels: {listed(moving)}",
            "Choose one with --switch.",
        )
    if not switches:
        raise InputError(
            f"{recording.place} has no events: no annotations, and no channel named as a switch",
            f"Name one of {listed(recording.channels)} with --switch.",
        )
    events = _presses(recording, (moving or switches)[0], choice)
    rivals = [
        f"{recording.place}: the events are from {events.source!r}. For the annotation {name!r} "
        f"({len(times_s)}), give --event."
        for name, times_s in recording.annotations_s.items()
        if _is_response(name) and len(times_s) > 1
    ]
    return replace(events, warnings=[*events.warnings, *rivals])


def _status_with(recording: Recording, code: str) -> Channel | None:
    statuses = (channel for channel in recording.channels if channel.is_status)
    return next((c for c in statuses if code in trigger_codes_s(c, recording.rate_hz)), None)


def _coarse_timing(recording: Recording, switch: Channel | None) -> Iterator[str]:
    if switch is None or switch.recorded is None:
        return
    if switch.recorded_hz < min(recording.rate_hz, 1 / _COARSEST_STEP_S):
        yield (
            f"{recording.place}: {switch.name!r} has only {switch.recorded_hz:g} S/s, so each "
            f"event may be up to {1e3 / switch.recorded_hz:.4g} ms late, which blurs the average "
            "and moves its peak. Record it at the signals' rate."
        )


def _presses(recording: Recording, switch: Channel, choice: EventChoice) -> Events:
    """Find the edges before which the line was at rest for the debounce time."""
    level = -switch_level(switch) if choice.falling else switch_level(switch)
    height = (level - level.min()) / (np.ptp(level) or 1)
    if np.mean(np.abs(height - 0.5) < 1 / 6) > _MOST_BETWEEN_LEVELS:
        raise InputError(
            f"{recording.place} has no events: {switch.name!r} does not switch between two levels",
            "Check the switch's lead, or name another channel with --switch.",
        )
    codes_s = {} if choice.falling else trigger_codes_s(switch, recording.rate_hz)
    _, own_hz = switch.as_recorded(recording.rate_hz)
    debounce = choice.debounce_s * own_hz
    edges, bounces = rises(level > 0 if codes_s else height > 0.5, debounce)
    samples = np.round(edges * (recording.rate_hz / own_hz)).astype(np.int64)
    events = Events(switch.name, samples, bounces, switch)
    if not len(events.samples):
        raise InputError(
            f"{recording.place} has no events: the switch {switch.name!r} never "
            f"{'falls' if choice.falling else 'rises'} from rest",
            "Check the switch's lead, remove any spike, or name another channel with --switch.",
        )
    doubts = _mixed(codes_s) if codes_s else switch_doubts(height, len(events.samples), debounce)
    return replace(events, warnings=[f"{recording.place}: {switch.name!r} {d}" for d in doubts])


def _mixed(codes_s: Mapping[str, Floats]) -> Iterator[str]:
    if len(codes_s) > 1:
        yield f"has the codes {_offered(codes_s)}, which were all averaged. Choose with --event."


def _offered(found: Mapping[str, Floats]) -> str:
    return ", ".join(f"{name!r} ({len(found[name])})" for name in list(found)[:40])


def _is_response(name: str) -> bool:
    """Whether a name says a response and no more, as `Left button` does and `No response` not."""
    words = [word for word in re.findall(r"[^\W\d_]+", name.lower()) if len(word) > 1]
    letters = "".join(words)  # as in `keypress`
    return not _WORD.sub("", letters) and any(_WORD.findall(letters))


def _likely(found: Mapping[str, Floats]) -> list[str]:
    """Return the responses that repeat, or else all that is a response or repeats."""
    repeated = [name for name in found if len(found[name]) > 1]
    responses = list(filter(_is_response, found))
    # A longer name, such as `index finger press`, is told from a note by being common.
    most = max(map(len, found.values()), default=0)
    common = [n for n in repeated if _HINT.search(n) and _FAR_COMMONER * len(found[n]) >= most]
    return [name for name in responses if name in repeated] or common or responses + repeated


def _annotated(recording: Recording, found: Mapping[str, Floats], choice: EventChoice) -> Events:
    remedy = f"Give --event with one of {_offered(found)}." if found else "Use --switch instead."
    name, warnings = choice.annotation, []
    if name is None:
        likely = _likely(found)
        if len(likely) != 1:
            raise InputError(f"{recording.place} has no events that are plainly movements", remedy)
        (name,) = likely
        if max(map(len, found.values())) > _FAR_COMMONER * len(found[name]):
            warnings.append(
                f"{recording.place}: {name!r} was taken for its name, though another annotation "
                f"is far commoner. {remedy}"
            )
    elif name not in found and (name := plain_code(name)) not in found:
        raise InputError(f"{recording.place} has no events named {choice.annotation!r}", remedy)
    samples = np.sort(np.round(found[name] * recording.rate_hz)).astype(np.int64)
    apart = np.diff(samples, prepend=-np.inf) >= max(choice.debounce_s * recording.rate_hz, 1)
    return Events(name, samples[apart], int(np.sum(~apart)), warnings=warnings)
