"""A recording from a person, whatever file it came from, and the checks on its channels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.units import VOLTS, bare_name, fold, split_unit
from tankctl.physics.arrays import Floats
from tankctl.report.outcome import Outcome

SIMULATED_SWITCH = "simulated_switch"
"""A simulated file is known by this channel, which survives being saved again by a spreadsheet."""
SIMULATED_LABEL = "SIMULATED SUBJECT: computed from a head model and not recorded from a person"

_NO_UNIT = ("", "-", "n/a", "none", "au", "a.u.", "arb", "counts")
_SWITCH = re.compile(
    r"switch|trig|button|marker|event|\b(stim|sti\d*|status|ttl|press|sw|response)\b"
)


@dataclass(frozen=True)
class Channel:
    name: str
    values: Floats
    unit: str  # "µV"; "" if the file gives none; otherwise one that is not known as a voltage
    recorded_hz: float  # not the recording's rate if the reader had to resample it
    recorded: Floats | None = None  # its own samples, if it was resampled
    full_name: str = ""  # with its sheet or group, as in `B1/switch`
    is_status: bool = False  # a BDF file's trigger codes, which are among the annotations too

    @classmethod
    def scaled(cls, name: str, values: Floats, unit: str | None, rate_hz: float) -> "Channel":
        return cls(name, values, "", rate_hz).in_unit(unit)

    def in_unit(self, unit: str | None) -> "Channel":
        """Take the values to be in this unit, and put a voltage in µV."""
        folded = fold(unit or "")
        if folded not in VOLTS:
            return replace(self, unit="" if folded in _NO_UNIT else str(unit))
        scale = 1e6 * VOLTS[folded]
        with np.errstate(over="ignore"):
            recorded = None if self.recorded is None else self.recorded * scale
            return replace(self, values=self.values * scale, recorded=recorded, unit="µV")

    def as_recorded(self, rate_hz: float) -> tuple[Floats, float]:
        """Return its own samples and their rate. Resampling blurs edges, codes and flat spans."""
        return (
            (self.values, rate_hz) if self.recorded is None else (self.recorded, self.recorded_hz)
        )

    def defect(self) -> InputError | None:
        if self.unit not in ("µV", ""):
            return InputError(
                f"Channel {self.name!r} has the unknown unit {self.unit!r}",
                "If it is a voltage, give --unit V, mV, uV or nV.",
            )
        if (missing := np.flatnonzero(~(np.abs(self.values) < 1e30))).size:
            return InputError(
                f"Channel {self.name!r} has {missing.size} missing or impossible samples, the "
                f"first at sample {missing[0] + 1}",
                "Export a stretch that has every sample.",
            )
        if np.ptp(self.values if self.recorded is None else self.recorded) == 0:
            return InputError(
                f"Channel {self.name!r} is flat", "Check that electrode's lead and its amplifier."
            )
        return None


@dataclass(frozen=True)
class Recording:
    path: Path
    rate_hz: float
    channels: Sequence[Channel]  # all of one length
    annotations_s: Mapping[str, Floats] = field(default_factory=dict)
    bad_spans_s: Sequence[tuple[float, float]] = ()  # marked bad, or where data was cut out
    warnings: Sequence[str] = ()
    start_s: float | None = None  # of its first sample, if the file says
    clock: str = ""  # what `start_s` is counted on; empty for a column of times
    group: str = ""  # the sheet or group, if it is one of its file's several blocks
    other_rates: Sequence[Channel] = ()  # left out, and kept only to say so

    @property
    def place(self) -> str:
        """Say where it is from, for a message."""
        return f"{self.path} ({self.group})" if self.group else str(self.path)

    def channel(self, name: str) -> Channel:
        known = [*self.channels, *self.other_rates]
        index = index_of(name, [(channel.name, channel.full_name) for channel in known])
        if index is None:
            raise InputError(
                f"{self.place} has no channel {name!r}", f"Choose among {listed(known)}."
            )
        if index >= len(self.channels):
            raise InputError(
                f"{self.place}: {known[index].name!r} was left out for its rate, which is not the "
                f"{self.rate_hz:g} S/s of {listed(self.channels)}",
                "Name channels of one rate, or export them at one rate.",
            )
        return known[index]

    def signals(self, names: Sequence[str]) -> list[Channel]:
        """Return the named channels, or with no names all but the switches."""
        if names:
            return [self.channel(name) for name in dict.fromkeys(names)]
        signals = [channel for channel in self.channels if not is_switch(channel.name)]
        if not signals:
            raise InputError(
                " ".join([f"{self.place} has no signal besides its switch.", *self.warnings[:3]]),
                "Give a column of numbers for each signal, or name them with --channels.",
            )
        return signals


def index_of(name: str, known: Sequence[Sequence[str]]) -> int | None:
    """Find the channel that a user means, given each one's names. The closest spelling wins."""
    for key in (str, fold, bare_name, _without_type):
        for index, names in enumerate(known):
            if key(name) in map(key, filter(None, names)):
                return index
    return None


def _without_type(name: str) -> str:
    """EDF+ puts the signal's type before its name."""
    return bare_name(fold(name).removeprefix("eeg "))


def is_switch(name: str) -> bool:
    return bool(_SWITCH.search(fold(split_unit(name)[0]).replace("_", " ")))


def listed(channels: Sequence[Channel]) -> str:
    return ", ".join(repr(channel.name) for channel in channels[:40])


def distinct(names: Sequence[str]) -> list[str]:
    """Tell apart names that come more than once, by adding each one's place in the list."""
    return [f"{n} #{place}" if names.count(n) > 1 else n for place, n in enumerate(names, 1)]


def common_unit(channels: Sequence[Channel]) -> str:
    """Return the unit for a label, refusing channels of which only some have one."""
    bare = [channel for channel in channels if not channel.unit]
    if 0 < len(bare) < len(channels):
        raise InputError(
            f"Channel {bare[0].name!r} has no unit, though others have one",
            "Give its unit with --unit, or leave it out with --channels.",
        )
    return "file units" if bare else "µV"


def without_defects(groups: Mapping[str, Sequence[Channel]]) -> tuple[list[str], list[str]]:
    """Return the sound groups' names and a warning for each other. Refuse if none is sound."""
    defects = {
        name: defect
        for name, channels in groups.items()
        if (defect := next(filter(None, map(Channel.defect, channels)), None))
    }
    if len(defects) == len(groups):
        raise next(iter(defects.values()))
    warnings = [f"{name!r} was left out. {defect}" for name, defect in defects.items()]
    return [name for name in groups if name not in defects], warnings


def with_provenance(outcome: Outcome, recordings: Sequence[Recording]) -> Outcome:
    """Add the readers' warnings, and the label of a simulated subject."""
    simulated = any(fold(c.name) == SIMULATED_SWITCH for each in recordings for c in each.channels)
    return replace(
        outcome,
        summary={"simulated": simulated, **outcome.summary},
        warnings=[
            *dict.fromkeys(text for r in recordings for text in r.warnings),
            *outcome.warnings,
        ],
        label=SIMULATED_LABEL if simulated else "",
    )
