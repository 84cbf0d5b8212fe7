"""Reading a table with a column for each electrode type and a row for each subject."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tankctl.eeg.recording import distinct
from tankctl.eeg.summary_rows import find_summary_rows, is_summary_name
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.options import NO_TIME, ReadOptions
from tankctl.importers.reading import read_file
from tankctl.importers.roles import is_unnamed, role_of
from tankctl.importers.units import VOLTS, bare_name, fold
from tankctl.physics.arrays import Floats

_SUBJECT = re.compile(
    r"(sub(j(ect)?)?|participant|patient|person|volunteer|case|row|animal|rat|mouse)s?"
    r"(id|no|nr|num|number|code)?|id|no|nr|n|s|number|index|"
)
_ABOUT_SUBJECT = re.compile(
    r"age(years|yrs?)?|sex|gender|group|session|visit|day|date|year|weight(kg|g)?|height|hand"
)


class SubjectTable(NamedTuple):
    groups: dict[str, Floats]
    unit: str | None  # of all the groups, if they are voltages
    warnings: list[str]


def read_groups(path: Path, chosen: Sequence[str], options: ReadOptions) -> SubjectTable:
    """Read each column's values, less empty cells, labels and summary rows.

    A column named in `chosen` is never taken for labels.
    """
    data = read_file(path, replace(options, time_column=NO_TIME, has_row_labels=True))
    notes = data.notes
    notes += [
        f"column {label.name!r} holds text; left out."
        for label in data.labels
        if not _SUBJECT.fullmatch(bare_name(label.name))
    ]
    numbering = [each for each in data.channels if _numbers_subjects(each, data, chosen)]
    columns = []
    for column in data.channels:
        is_numbering = any(column is each for each in numbering)
        is_other = _ABOUT_SUBJECT.fullmatch(bare_name(column.name)) or is_summary_name(column.name)
        if column.name in chosen or not (is_numbering or is_other):
            columns.append(column)
        elif not (_SUBJECT.fullmatch(bare_name(column.name)) or is_unnamed(column.name)):
            notes.append(f"column {column.name!r} is no electrode type; left out. See --columns.")
    unit, scales = smallest_unit([column.unit for column in columns])
    if len(set(scales)) > 1:
        notes.append(f"all columns were put in {unit}.")
    summaries = {}
    for sheet in dict.fromkeys(column.group for column in columns):
        on_sheet = [column for column in columns if column.group == sheet]
        summaries[sheet] = find_summary_rows(on_sheet, _row_labels(data, numbering, sheet))
        notes += [f"{row} is no subject; left out." for row in summaries[sheet].values()]
    groups = {}
    names = distinct([column.name for column in columns])
    for name, column, scale in zip(names, columns, scales, strict=True):
        rows = [row for row in range(len(column.values)) if row not in summaries[column.group]]
        values = column.values[rows]
        if np.any(np.abs(values) > 1e30):
            raise InputError(f"{path}: column {name!r} holds an impossible value", "Correct it.")
        groups[name] = scale * values[~np.isnan(values)]
    whole = [name for name, values in groups.items() if len(values) and not _has_fractions(values)]
    if not chosen and len(whole) == 1 and len(groups) > 2:
        notes.append(f"only {whole[0]!r} holds whole numbers. If they are labels, give --columns.")
    return SubjectTable(groups, unit, [f"{path}: {note}" for note in notes])


def _numbers_subjects(column: DataChannel, data: DataFile, chosen: Sequence[str]) -> bool:
    """Whether a column identifies the subjects, by its heading or by counting up in first place."""
    if column.name in chosen:
        return False
    if _SUBJECT.fullmatch(bare_name(column.name)):
        return True
    values = column.values[np.isfinite(column.values)]
    if column.column != 0 or column.unit or role_of(column.name) or _has_fractions(values):
        return False
    others = [each for each in data.channels if each is not column and each.group == column.group]
    if np.all(np.diff(values) == 1):
        return column.name == "column 1" or len(others) > 1
    are_measured = len(others) > 1 and all(_has_fractions(each.values) for each in others)
    return are_measured and bool(np.all(np.diff(values) > 0))


def _has_fractions(values: Floats) -> bool:
    return bool(np.any(values[np.isfinite(values)] % 1))


def _row_labels(data: DataFile, numbering: list[DataChannel], sheet: str) -> list[list[str]]:
    """Return the cells of each column that labels a sheet's rows, the subjects' column first."""
    columns = [(each.name, each.cells) for each in data.labels if each.group == sheet]
    columns += [
        (each.name, ["" if np.isnan(value) else f"{value:g}" for value in each.values])
        for each in numbering
        if each.group == sheet
    ]
    columns.sort(
        key=lambda each: (not _SUBJECT.fullmatch(bare_name(each[0])), -sum(map(bool, each[1])))
    )
    return [cells for _, cells in columns]


def smallest_unit(units: Sequence[str | None]) -> tuple[str | None, list[float]]:
    """Return the smallest of these units and the factors into it, if all are of voltage."""
    volts = [VOLTS.get(fold(unit or ""), 0) for unit in units]
    if not volts or not all(volts):
        return None, [1] * len(units)
    return units[volts.index(min(volts))], [each / min(volts) for each in volts]
