"""Choosing a file's elements and axes, by their names or by `--channels`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.columns import text_in_place_of_number, where
from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.roles import AXES, column_number, is_axis, is_time_name, role_of
from tankctl.importers.units import MILLIMETRES, VOLTS, bare_name, fold, split_unit
from tankctl.physics.arrays import Floats
from tankctl.physics.front_end import FrontEnd

_LARGEST = 1e12  # past any potential or distance; some instruments mark an overload with 9.9e37
# Of the drive's peak-to-peak. Even 2 mm above the dipole, an element swings by far less.
_LARGEST_SHARE_OF_DRIVE = 0.2


@dataclass(frozen=True)
class Selection:
    """A selection holds the channels of one table, sheet or group, by role."""

    data: DataFile
    elements: list[DataChannel]  # disc first, or a preamplifier's outputs from the inside out
    roles: list[str]  # of those
    others: dict[str, DataChannel]  # drive, x, depth and repeat, where they are there

    def refusal(self, channel: DataChannel, row: int, problem: str, remedy: str) -> InputError:
        return InputError(f"{self.data.path}, {channel.place(row)}: {problem}", remedy)

    def numbers(self, channel: DataChannel, rows: int) -> Floats:
        """Return the first `rows` values, refusing any that is missing or not finite."""
        values = channel.values[:rows]
        wrong = np.flatnonzero(~(np.abs(values) < _LARGEST))
        if len(wrong) or len(values) < rows:
            row = int(wrong[0]) if len(wrong) else len(values)
            is_missing = row == len(values) or np.isnan(values[row])
            raise self.refusal(
                channel,
                row,
                "the value is missing or NaN" if is_missing else f"{values[row]} is out of range",
                "Put the measured value back, or leave this traverse out; no value is invented.",
            )
        return values

    def volts(self, rows: int, drive_vpp: float) -> Floats:
        """Return the elements' potentials as (elements, rows)."""
        remedy = "If it is a voltage, give --unit V, mV, uV or nV."
        scales = [self._scale(each, VOLTS, remedy) for each in self.elements]
        values: Floats = np.array([self.numbers(each, rows) for each in self.elements])
        swings = {
            each.name: np.ptp(row)
            for each, row in zip(self.elements, values, strict=True)
            if each.unit is None
        }
        if swings:
            name, swing = max(swings.items(), key=lambda pair: pair[1])
            doubt = None
            if set(scales) != {1.0}:
                doubt = "the others are not in volts"
            elif swing > _LARGEST_SHARE_OF_DRIVE * drive_vpp:
                doubt = f"a swing of {swing:.3g} V is implausible from a drive of {drive_vpp:g} Vpp"
            if doubt:
                raise InputError(
                    f"{self.data.path}: {name!r} has no unit, and {doubt}",
                    "Give --unit V, mV, uV or nV, or put it in the heading, as in `disc (mV)`.",
                )
            self.data.notes.append(f"No unit is given for {', '.join(swings)}: taken as volts.")
        values *= np.array(scales)[:, None]
        return values

    def millimetres(self, role: str, rows: int) -> Floats:
        channel = self.others[role]
        scale = self._scale(channel, MILLIMETRES, "Give it in mm, cm, m, µm or inch.")
        return np.round(self.numbers(channel, rows) * scale, 9)

    def _scale(self, channel: DataChannel, scales: Mapping[str, float], remedy: str) -> float:
        if channel.unit is None:
            return 1.0
        scale = scales.get(fold(channel.unit))
        if scale is None:
            raise InputError(
                f"{self.data.path}: {channel.name!r} has the unknown unit {channel.unit!r}",
                remedy,
            )
        named = split_unit(channel.name)[1]
        if named and scales.get(fold(named), scale) != scale:
            raise InputError(
                f"{self.data.path}: {channel.name!r} is also said to be in {channel.unit!r}",
                "Correct the name or the unit, so that they agree.",
            )
        return scale


def select(data: DataFile, front_end: FrontEnd, names: Sequence[str] | None) -> list[Selection]:
    """Make one selection for each group that has every channel, or for the file as a whole."""
    if names is not None and len(names) - front_end.channels not in (0, 1):
        what = "elements" if front_end.is_direct else "channels after its front end"
        raise InputError(
            f"--channels has {len(names)} names, and the electrode {front_end.channels} {what}",
            f"Name one for each of {', '.join(front_end.names)}, then the drive if there is one.",
        )
    reason = "for want of the elements" if names is None else "as not chosen by --channels"
    if names is None and not front_end.is_direct:
        names = _preamplifier_channels(data, front_end)
    groups: dict[str, list[DataChannel]] = {}
    for channel in data.channels:
        if len(channel.values):
            groups.setdefault(channel.group, []).append(channel)
    roles = front_end.names
    whole = [group for group in groups.values() if set(roles) <= set(_by_role(group, roles, names))]
    if whole and (left_out := set(groups) - {group[0].group for group in whole} - {""}):
        data.notes.append(f"Left out, {reason}: {', '.join(sorted(left_out))}.")
    everything = [channel for group in groups.values() for channel in group]
    return [_selection(data, group, roles, names) for group in whole or [everything]]


def _preamplifier_channels(data: DataFile, front_end: FrontEnd) -> list[str]:
    """Find a preamplifier's outputs, which have no customary names: by ours, or else by count."""
    signals = [
        c for c in data.channels if len(c.values) and not is_axis(c) and role_of(c.name) != "drive"
    ]
    headings = list(dict.fromkeys(each.heading for each in signals))
    ours = [[h for h in headings if bare_name(h) == bare_name(name)] for name in front_end.names]
    if all(ours):
        return [max(matches, key=len) for matches in ours]  # `tripolar_v` is not the estimator
    if len(headings) != front_end.channels:
        raise InputError(
            f"{data.path} has {len(headings)} signals, and the front end has {front_end.channels}",
            f"Name the channels of {', '.join(front_end.names)} with --channels, or correct "
            "--front-end.",
        )
    if len(headings) > 1:
        data.notes.append(f"Taken as {', '.join(front_end.names)}: {', '.join(headings)}.")
    return headings


def _by_role(
    channels: list[DataChannel], roles: list[str], names: Sequence[str] | None
) -> dict[str, list[DataChannel]]:
    found: dict[str, list[DataChannel]] = {}
    for role, name in zip([*roles, "drive"], names or [], strict=False):
        if matches := _called(channels, name):
            found[role] = matches
    chosen = {id(channel) for matches in found.values() for channel in matches}
    given = set(found)
    for channel in channels:
        own = _own_role(channel.name, roles)
        is_open = names is None or own in (*AXES, "drive")
        if own and is_open and own not in given and id(channel) not in chosen:
            found.setdefault(own, []).append(channel)
    for role in set(AXES) & set(found):  # `repeat` outranks `run`, and `x` outranks `distance`
        found[role] = [each for each in found[role] if bare_name(each.name) == role] or found[role]
    return found


def _own_role(name: str, roles: list[str]) -> str | None:
    """Find the role in a whole name, as in `disc/mV`, or after its device, as in `Dev1/disc`."""
    role = role_of(name) or role_of(name.partition("/")[2])
    if role == "middle" and len(roles) == 3:
        return "ring1"
    return roles[-1] if role == "outer" else role


def _called(channels: list[DataChannel], name: str) -> list[DataChannel]:
    """Return the exact matches if there are any, and otherwise ever looser ones."""
    for spellings in (
        lambda group, heading: [f"{group}/{heading}", heading],
        lambda group, heading: [split_unit(heading)[0], heading.rpartition("/")[2]],
        lambda group, heading: filter(None, [column_number(heading)]),
        lambda group, heading: [bare_name(heading)],
    ):
        matches = [
            each
            for each in channels
            if any(
                fold(name) in map(fold, spellings(each.group, heading))
                for heading in (each.heading, *each.aliases)
            )
        ]
        if matches:
            return matches
    return []


def _selection(
    data: DataFile, channels: list[DataChannel], roles: list[str], names: Sequence[str] | None
) -> Selection:
    found = _by_role(channels, roles, names)
    _refuse_text(data, {channel.group for channel in channels}, roles, names, set(found))
    wanted = dict(zip([*roles, "drive"], names or roles, strict=False))
    if missing := [name for role, name in wanted.items() if role not in found]:
        raise InputError(
            f"{data.path} has no channel for {', '.join(map(repr, missing))}; it has "
            + ", ".join(repr(channel.name) for channel in channels[:20]),
            f"Name the channels of {', '.join(roles)} in that order, as in --channels ai0,ai1,ai2. "
            "If they came through a preamplifier, give its --front-end.",
        )
    for role, (first, *rest) in found.items():
        if rest:
            raise InputError(
                f"{data.path}: both {first.name!r} and {rest[0].name!r} could be {role}",
                "Rename or delete one, or choose the elements with --channels.",
            )
        if role not in (*roles, *AXES, "drive"):
            raise InputError(
                f"{data.path}: {first.name!r} fits none of the protocol's {len(roles)} elements",
                "Correct the protocol's elements_mm, or choose the elements with --channels.",
            )
    elements = [found.pop(role)[0] for role in roles]
    if len(set(map(id, elements))) < len(elements):
        raise InputError("--channels names one channel twice", "Give each element its own.")
    return Selection(data, elements, roles, {role: matches[0] for role, matches in found.items()})


def _refuse_text(
    data: DataFile, groups: set[str], roles: list[str], names: Sequence[str] | None, found: set[str]
) -> None:
    """Refuse a needed column for holding text, rather than report it as absent."""
    is_timed = any(channel.time_s is not None or channel.rate_hz for channel in data.channels)
    for label in data.labels:
        role = _own_role(label.name, roles)
        is_needed = role in (AXES if names else (*roles, *AXES)) and role not in found
        if label.group in groups and is_time_name(label.name) and "x" not in found and not is_timed:
            raise InputError(
                f"{where(data.path, label.group, label.first_line)}, column {label.name!r}: "
                f"{label.first_text[:40]!r} is not a number or a time of day",
                "Give --rate HZ, or name another column with --time-column.",
            )
        if label.group in groups and (is_needed or label.name in (names or ())):
            place = f"{where(data.path, label.group, label.first_line)}, column {label.name!r}"
            raise text_in_place_of_number(place, label.first_text)
