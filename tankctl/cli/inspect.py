"""`tankctl inspect`: what a data file holds."""

from pathlib import Path
from typing import Annotated

import typer

from tankctl.cli.output import JsonFlag, print_json, print_table, say


def command(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, xlsx, LVM, TDMS, MAT or HDF5 file.")],
    as_json: JsonFlag = False,
) -> None:
    """List a data file's channels, as `import` would read them.

    Example: tankctl inspect scan.lvm
    """
    import numpy as np

    from tankctl.importers.reading import read_file

    data = read_file(file)
    channels = [
        {
            "name": channel.name,
            "samples": len(channel.values),
            "rate_hz": channel.rate_hz,
            "unit": channel.unit,
            "first": float(channel.values[0]) if len(channel.values) else None,
            "last": float(channel.values[-1]) if len(channel.values) else None,
            "missing": int(np.isnan(channel.values).sum()),
            "group": channel.group or None,
        }
        for channel in data.channels
    ]
    labels = [label.name for label in data.labels]
    if as_json:
        print_json({"channels": channels, "text_columns": labels, "notes": data.notes})
        return
    unused = [key for key in ("missing", "group") if not any(row[key] for row in channels)]
    header = [key for key in channels[0] if key not in unused]
    print_table(header, [[_in_full(row[key]) for key in header] for row in channels])
    if labels:
        say(f"Columns of text: {', '.join(labels)}")
    for note in data.notes:
        say(f"Note: {note}", "yellow")


def _in_full(value: object) -> object:
    return f"{value:.7g}" if isinstance(value, float) else value
