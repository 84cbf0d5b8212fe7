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
    recorded_hz: float  # under the recording's rate if the reader had to resample it

    @classmethod
    def scaled(cls, name: str, values: Floats, unit: str | None, rate_hz: float) -> "Channel":
        folded = fold(unit or "")
        if folded in VOLTS:
            with np.errstate(over="ignore"):
                return cls(name, values * (1e6 * VOLTS[folded]), "µV", rate_hz)
        return cls(name, values, "" if folded in _NO_UNIT else str(unit), rate_hz)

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
        if np.ptp(self.values) == 0:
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
    start_s: float | None = None  # of its first sample, if it has a column of times

    def channel(self, name: str) -> Channel:
        for key in (str, fold, bare_name):
            for channel in self.channels:
                if key(channel.name) == key(name):
                    return channel
        raise InputError(
            f"{self.path} has no channel {name!r}", f"Choose among {listed(self.channels)}."
        )

    def signals(self, names: Sequence[str]) -> list[Channel]:
        """Return the named channels, or with no names all but the switches."""
        if names:
            return [self.channel(name) for name in dict.fromkeys(names)]
        signals = [channel for channel in self.channels if not is_switch(channel.name)]
        if not signals:
            raise InputError(
                " ".join([f"{self.path} has no signal besides its switch.", *self.warnings[:3]]),
                "Give a column of numbers for each signal, or name them with --channels.",
            )
        return signals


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
        warnings=[*(text for each in recordings for text in each.warnings), *outcome.warnings],
        label=SIMULATED_LABEL if simulated else "",
    )
