"""A table with a column for each electrode type and a row for each subject."""

import re
from pathlib import Path

import numpy as np

from tankctl.eeg.recording import distinct
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel
from tankctl.importers.reading import read_file
from tankctl.importers.units import VOLTS, bare_name, fold
from tankctl.physics.arrays import Floats

_SUBJECT = re.compile(
    r"(sub(j(ect)?)?|participant|patient|person|volunteer|case|row)s?(id|no|nr|num|number|code)?"
    r"|id|no|nr|n|s|number|index|"
)
_SUMMARY = re.compile(
    r"(grand)?(mean|average|avg|median|sd|std|stdev|sem|se|total|standard.*)(sd)?"
)


def read_groups(path: Path) -> tuple[dict[str, Floats], list[str]]:
    """Each column's values, without empty cells, subject labels and rows such as "mean"."""
    data = read_file(path)
    warnings = [f"{path}: {note}" for note in data.notes]
    summaries = {
        row: cell
        for label in data.labels
        for row, cell in enumerate(label.cells)
        if _SUMMARY.fullmatch(bare_name(cell))
    }
    warnings += [
        f"{path}: the row {cell!r} is no subject; left out." for cell in summaries.values()
    ]
    for label in data.labels:
        if not _SUBJECT.fullmatch(bare_name(label.name)):
            warnings.append(f"{path}: column {label.name!r} holds text; left out.")
    columns = [column for column in data.channels if not _numbers_subjects(column)]
    scales = _scales(columns)
    if len(set(scales)) > 1:
        warnings.append(f"{path}: all columns were put in {columns[scales.index(1)].unit}.")
    groups = {}
    for name, column, scale in zip(
        distinct([column.name for column in columns]), columns, scales, strict=True
    ):
        values = column.values[[row not in summaries for row in range(len(column.values))]]
        if np.any(np.abs(values) > 1e30):
            raise InputError(f"{path}: column {name!r} holds an impossible value", "Correct it.")
        groups[name] = scale * values[~np.isnan(values)]
    return groups, warnings


def _numbers_subjects(column: DataChannel) -> bool:
    """By its heading, or by counting the rows in a first column that has none."""
    counts = column.name == "column 1" and bool(np.all(np.diff(column.values) == 1))
    return counts or bool(_SUBJECT.fullmatch(bare_name(column.name)))


def _scales(columns: list[DataChannel]) -> list[float]:
    """Columns in different units of voltage are brought to the smallest."""
    volts = [VOLTS.get(fold(column.unit or ""), 0) for column in columns]
    return [each / min(volts) if all(volts) else 1 for each in volts]
