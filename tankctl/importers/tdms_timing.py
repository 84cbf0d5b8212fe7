"""Reading the start times and intervals that a TDMS file states, segment by segment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tankctl.importers.datafile import DataChannel
from tankctl.importers.rates import PLACEHOLDER_HZ
from tankctl.importers.tdms_history import History
from tankctl.importers.timebase import timed
from tankctl.importers.units import SECONDS, fold


@dataclass(frozen=True)
class Stamp:
    """A stamp gives a channel's timing from one of its samples on."""

    sample: int
    start_s: float | None
    interval_s: float


def stamps_of(path: str, history: History) -> list[Stamp]:
    """Return a stamp for each segment that changes a channel's timing."""
    stamps: list[Stamp] = []
    properties: dict[str, Any] = {}
    for change in history.get(path, []):
        properties |= {fold(key): value for key, value in change.properties.items()}
        stamp = _stamp(change.sample(path), properties)
        if stamp is None:
            continue
        if stamps and stamps[-1].sample == stamp.sample:
            stamps.pop()
        if not stamps or replace(stamps[-1], sample=stamp.sample) != stamp:
            stamps.append(stamp)
    return stamps


def _stamp(sample: int, properties: Mapping[str, Any]) -> Stamp | None:
    scale_s = SECONDS.get(fold(str(properties.get("wf_xunit_string") or "s")))
    interval, offset = properties.get("wf_increment"), properties.get("wf_start_offset")
    if not scale_s or not isinstance(interval, int | float) or not 1e-15 < interval < 1e15:
        return None
    start_s = offset * scale_s if isinstance(offset, int | float) else None
    start: Any = properties.get("wf_start_time")
    if hasattr(start, "second_fractions"):
        start_s = (start_s or 0) + start.seconds + start.second_fractions / 2**64
    return Stamp(sample, start_s, interval * scale_s)


def with_timing(channel: DataChannel, stamps: list[Stamp]) -> DataChannel:
    """Give a channel its rate and start, or its times if later segments state their own."""
    count = len(channel.values)
    if not stamps:
        return channel
    first = stamps[0]
    rate_hz = float(f"{1 / first.interval_s:.10g}")
    channel = replace(channel, rate_hz=rate_hz, start_s=first.start_s)
    stamps = [replace(first, sample=0), *(each for each in stamps[1:] if each.sample < count)]
    if len(stamps) == 1 or rate_hz == PLACEHOLDER_HZ:
        return channel
    time_s = np.empty(count)
    next_s, last_start_s = 0.0, first.start_s
    for stamp, following in pairwise([*stamps, Stamp(count, None, 0)]):
        if (
            stamp.start_s != last_start_s
            and stamp.start_s is not None
            and first.start_s is not None
        ):
            next_s = stamp.start_s - first.start_s
        steps = np.arange(following.sample - stamp.sample)
        time_s[stamp.sample : following.sample] = next_s + steps * stamp.interval_s
        next_s, last_start_s = next_s + len(steps) * stamp.interval_s, stamp.start_s
    return replace(timed(channel, time_s), start_s=first.start_s)
