"""How long a large table takes to read, and one past the limit of values to be refused."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from tankctl.errors import InputError
from tankctl.importers.reading import read_file
from tests.importers.samples import lvm_text, table_text, wave_rows

ROWS = 1_000_000
TOO_MANY_ROWS = 13_000_000  # of four values


def measure() -> list[tuple[str, str, str]]:
    volts = np.random.default_rng(0).normal(0, 1, (3, ROWS))
    names = ["disc", "middle", "outer"]
    plain = table_text(["time", *names], wave_rows(np.arange(ROWS) / 1024, volts))
    texts = {
        "CSV": plain,
        "CSV with decimal commas": plain.replace(",", ";").replace(".", ","),
        "LVM": lvm_text([volts], names, "One"),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        for kind, text in texts.items():
            path.write_text(text, encoding="utf-8")
            start_s = time.process_time()
            assert len(read_file(path).channels[2].values) == ROWS
            taken_s = time.process_time() - start_s
            rows.append((f"Reading a million rows of 4 columns, {kind}", f"{taken_s:.1f} s", ""))
        for kind, delimiter in {"commas": ",", "spaces": " "}.items():
            row = delimiter.join(["0.125", "-1.5", "2.25", "0.75"]) + "\n"
            path.write_text(row * TOO_MANY_ROWS, encoding="utf-8")
            rows.append((f"Refusing 52 million values between {kind}", _time_to_refuse(path), ""))
    return rows


def _time_to_refuse(path: Path) -> str:
    start_s = time.process_time()
    with pytest.raises(InputError, match="values, past the limit"):
        read_file(path)
    return f"{time.process_time() - start_s:.1f} s"
