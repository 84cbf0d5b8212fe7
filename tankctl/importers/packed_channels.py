"""Reading MAT files whose one vector holds every channel end to end, as LabChart exports them."""

from collections.abc import Mapping

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile


def is_packed(variables: Mapping[str, object]) -> bool:
    return {"data", "datastart", "dataend"} <= set(variables)


def add_packed_channels(data: DataFile, variables: Mapping[str, object]) -> None:
    """Cut `data` at `datastart` and `dataend`. Each block of the recording becomes a group."""
    if "scaleunits" in variables:
        raise InputError(
            f"{data.path} has LabChart's layout with 16-bit counts, which tankctl does not scale",
            "Export it from LabChart again as 32-bit floating point, or as text.",
        )
    samples = np.ravel(np.asarray(variables["data"], dtype=np.float64))
    titles, units = (
        [str(text).strip() for text in np.ravel(np.asarray(variables.get(key, [])))]
        for key in ("titles", "unittext")
    )
    count = len(titles) or len(np.atleast_1d(np.asarray(variables["datastart"])))
    starts = np.reshape(np.asarray(variables["datastart"]), (count, -1)).astype(int)

    def table(key: str) -> np.ndarray:
        values = np.asarray(variables.get(key, 0), dtype=np.float64)
        return np.resize(values, starts.shape) if values.size == 1 else values.reshape(starts.shape)

    ends, rates_hz, unit_numbers = table("dataend"), table("samplerate"), table("unittextmap")
    if ends.max() > len(samples):
        raise ValueError("dataend points past the end of data")
    for block, row in np.argwhere(starts.T > 0):  # an empty channel starts at -1
        at = row, block
        channel = DataChannel(
            titles[row] if titles else f"data column {row + 1}",
            samples[starts[at] - 1 : int(ends[at])],
            units[int(unit_numbers[at]) - 1] if unit_numbers[at] > 0 else None,
            float(rates_hz[at]) or None,
            group=f"block {block + 1}" if starts.shape[1] > 1 else "",
        )
        data.extend(DataFile(data.path, [channel]))
