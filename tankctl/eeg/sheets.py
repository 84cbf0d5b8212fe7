"""Telling the sheets or groups of a file that are separate blocks from those recorded together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankctl.eeg.recording import is_switch
from tankctl.eeg.tables import Wanted, column_named, marked_rows, sampled_columns
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile


def split_blocks(data: DataFile, wanted: Wanted) -> dict[str, DataFile]:
    """Return each group that has its own signals and events, or else the whole file under ""."""
    columns = sampled_columns(data)
    named = column_named(wanted.switch, columns)
    switches = {c.heading for c in columns if is_switch(c.heading) and _moves(c)}
    switches |= {named.heading} if named else set()
    markers = {label.name for label in data.labels if marked_rows(label)}
    # By heading, so that a block whose own switch never moved does not borrow another's.
    with_events = {c.group for c in columns if c.heading in switches}
    with_events |= {label.group for label in data.labels if label.name in markers}
    signals = [c for c in columns if c.heading not in switches and not is_switch(c.heading)]
    parts = {group: _part(data, group) for group in dict.fromkeys(c.group for c in signals)}
    blocks = {group: part for group, part in parts.items() if group in with_events}
    if len(with_events) < 2 or not blocks or (named and len(blocks) == 1):
        return {"": data}
    names = [*wanted.signals, *filter(None, [wanted.switch])]
    if chosen := [group for group, part in blocks.items() if all(_has(part, names))]:
        notes = [
            f"{group!r} was left out, as it "
            + ("lacks a named channel." if group in blocks else "has no events of its own.")
            for group in parts
            if group not in chosen
        ]
        return {group: replace(blocks[group], notes=data.notes + notes) for group in chosen}
    having = [group for group, part in blocks.items() if any(_has(part, wanted.signals))]
    if named and wanted.signals and len(having) <= 1:
        notes = [
            f"{group!r} has events of its own, but those of {named.name!r} were used, as named."
            for group in having
            if group != named.group
        ]
        return {"": replace(data, notes=data.notes + notes)}
    first, part = next(iter(blocks.items()))
    offered = ", ".join(repr(column.name) for column in sampled_columns(part)[:40])
    raise InputError(
        f"{data.path} has the separate blocks {', '.join(map(repr, blocks))}, each with its own "
        f"events, and none has all of {', '.join(map(repr, names))}",
        f"Name channels that one block has, or that all have. {first!r} has {offered}; write "
        f"{first}/NAME for that block alone.",
    )


def _moves(column: DataChannel) -> bool:
    return len(np.unique(np.nan_to_num(column.values))) > 1


def _part(data: DataFile, group: str) -> DataFile:
    channels = [replace(c, name=c.heading) for c in data.channels if c.group == group]
    labels = [label for label in data.labels if label.group == group]
    return replace(data, channels=channels, labels=labels)


def _has(part: DataFile, names: Sequence[str]) -> list[bool]:
    return [column_named(name, part.channels) is not None for name in names]
