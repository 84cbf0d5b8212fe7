"""Writing CSV and JSON files."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

from tankctl.report.text import spreadsheet_text
from tankctl.store.backups import write_with_care
from tankctl.store.files import write_atomically


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_atomically(path, _csv_bytes(chain([header], rows)), durable=False)


def write_csv_with_care(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> list[Path]:
    """Write a table, and return the backup of any that stood there with other columns."""
    return write_with_care(path, _csv_bytes(chain([header], rows)), _csv_bytes([header]))


def write_json_with_care(path: Path, value: Mapping[str, object]) -> list[Path]:
    """Write an object, and return the backup of any that stood there with another first key."""
    data = json_text(value).encode()
    return write_with_care(path, data, data.partition(b":")[0])


def _csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue().encode()


def json_text(value: object) -> str:
    """Return strict JSON, in which a number that is not finite becomes null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    return value


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
