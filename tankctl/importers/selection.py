"""Choosing a file's elements and axes, by their names or by `--channels`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.columns import text_in_place_of_number, where
from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.roles import AXES, role_of
from tankctl.importers.timebase import is_time_name
from tankctl.importers.units import MILLIMETRES, VOLTS, bare_name, fold, split_unit
from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import element_names

_LARGEST = 1e12  # past any potential or distance; some instruments mark an overload with 9.9e37


@dataclass(frozen=True)
class Selection:
    """The channels of one table, sheet or group, by role."""

    data: DataFile
    elements: list[DataChannel]  # disc first
    others: dict[str, DataChannel]  # drive, x, depth and repeat, where they are there

    def refusal(self, channel: DataChannel, row: int, problem: str, remedy: str) -> InputError:
        return InputError(f"{self.data.path}, {channel.place(row)}: {problem}", remedy)

    def numbers(self, channel: DataChannel, rows: int) -> Floats:
        """The first `rows` values, every one of them there and finite."""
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

    def volts(self, rows: int) -> Floats:
        """(elements, rows)"""
        scales = [self._scale(each, VOLTS, "V, mV, µV or nV") for each in self.elements]
        if bare := [each.name for each in self.elements if each.unit is None]:
            if set(scales) != {1.0}:
                raise InputError(
                    f"{self.data.path}: {bare[0]!r} has no unit, and the others are not in volts",
                    "Give every element its unit, as in `disc (mV)`.",
                )
            self.data.notes.append(f"No unit is given for {', '.join(bare)}: taken as volts.")
        values: Floats = np.array([self.numbers(each, rows) for each in self.elements])
        values *= np.array(scales)[:, None]
        return values

    def millimetres(self, role: str, rows: int) -> Floats:
        channel = self.others[role]
        scale = self._scale(channel, MILLIMETRES, "mm, cm, m, µm or inch")
        return np.round(self.numbers(channel, rows) * scale, 9)

    def _scale(self, channel: DataChannel, scales: Mapping[str, float], known: str) -> float:
        if channel.unit is None:
            return 1.0
        scale = scales.get(fold(channel.unit))
        if scale is None:
            raise InputError(
                f"{self.data.path}: {channel.name!r} has the unknown unit {channel.unit!r}",
                f"Give it in {known}.",
            )
        named = split_unit(channel.name)[1]
        if named and scales.get(fold(named), scale) != scale:
            raise InputError(
                f"{self.data.path}: {channel.name!r} is also said to be in {channel.unit!r}",
                "Correct the name or the unit, so that they agree.",
            )
        return scale


def select(data: DataFile, element_count: int, names: Sequence[str] | None) -> list[Selection]:
    """One selection for each group that has every element, or for the file as a whole."""
    if names is not None and len(names) - element_count not in (0, 1):
        raise InputError(
            f"--channels has {len(names)} names, and the electrode {element_count} elements",
            "Name one for each element from the disc outwards, then the drive if it was recorded.",
        )
    groups: dict[str, list[DataChannel]] = {}
    for channel in data.channels:
        if len(channel.values):
            groups.setdefault(channel.group, []).append(channel)
    roles = element_names(element_count)
    whole = [group for group in groups.values() if set(roles) <= set(_by_role(group, roles, names))]
    if whole and (left_out := set(groups) - {group[0].group for group in whole} - {""}):
        data.notes.append(f"Left out, for want of the elements: {', '.join(sorted(left_out))}.")
    everything = [channel for group in groups.values() for channel in group]
    return [_selection(data, group, roles, names) for group in whole or [everything]]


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
    """Tried whole, for `disc/mV`, and then without its group or device, for `Dev1/disc`."""
    role = role_of(name) or role_of(name.partition("/")[2])
    if role == "middle" and len(roles) == 3:
        return "ring1"
    return roles[-1] if role == "outer" else role


def _called(channels: list[DataChannel], name: str) -> list[DataChannel]:
    """Exact matches if there are any, otherwise ever looser ones."""
    wanted = fold(name)
    for spellings in (
        lambda each: [f"{each.group}/{each.heading}", each.heading],
        lambda each: [split_unit(each.heading)[0], each.heading.rpartition("/")[2]],
        lambda each: re.findall(r"\bcolumn (\d+)$", each.heading),
        lambda each: [bare_name(each.heading)],
    ):
        if matches := [each for each in channels if wanted in map(fold, spellings(each))]:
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
            f"Name the channels of {', '.join(roles)} in that order, as in --channels ai0,ai1,ai2.",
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
    return Selection(data, elements, {role: matches[0] for role, matches in found.items()})


def _refuse_text(
    data: DataFile, groups: set[str], roles: list[str], names: Sequence[str] | None, found: set[str]
) -> None:
    """A needed column that holds text is blamed for that, rather than reported as absent."""
    is_timed = any(channel.time_s is not None or channel.rate_hz for channel in data.channels)
    for label in data.labels:
        role = _own_role(label.name, roles)
        is_needed = role in (AXES if names else (*roles, *AXES)) and role not in found
        is_needed |= is_time_name(label.name) and "x" not in found and not is_timed
        if label.group in groups and (is_needed or label.name in (names or ())):
            place = f"{where(data.path, label.group, label.first_line)}, column {label.name!r}"
            raise text_in_place_of_number(place, label.first_text)
