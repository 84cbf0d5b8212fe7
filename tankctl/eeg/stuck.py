"""A channel that holds one value for a while has been clipped, or has lost its lead."""

from collections.abc import Iterable, Iterator

import numpy as np

from tankctl.eeg.recording import Channel

DEAD_S = 2.0
CLIPPED_SAMPLES = 3  # a smooth peak can fall midway between two


def stuck_warnings(channels: Iterable[Channel], recording_hz: float) -> Iterator[str]:
    for channel in channels:
        values, rate_hz = channel.as_recorded(recording_hz)
        starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
        lengths = np.diff(starts, append=len(values))
        is_dead = lengths >= DEAD_S * rate_hz
        if is_dead.any():
            yield (
                f"Channel {channel.name!r} is flat for {lengths[is_dead].sum() / rate_hz:.3g} s, "
                f"first at {starts[is_dead][0] / rate_hz:.3g} s. Check its lead, and cut that "
                "stretch out or leave the channel out with --channels."
            )
        at_rail = np.isin(values[starts], (values.min(), values.max())) & ~is_dead
        if clipped := lengths[at_rail & (lengths >= CLIPPED_SAMPLES)].sum():
            yield (
                f"Channel {channel.name!r} stays at its highest or lowest value for {clipped:,} "
                "samples, as if clipped. Its figures, and any derived from it, may be far off. "
                "Record it with a wider range."
            )
