"""The user's answers to what a data file leaves open."""

import math
from dataclasses import dataclass

from tankctl.errors import InputError
from tankctl.importers.units import VOLTS, fold

NO_TIME = "none"


@dataclass(frozen=True)
class ReadOptions:
    """These flags settle how a file is read. Whatever is None is found from the file."""

    header_line: int | None = None  # of the columns' names; 0 if there are none
    data_line: int | None = None  # of the first row of data
    time_column: str | None = None  # its name, or NO_TIME to ignore the file's times
    unit: str | None = None  # of the signals that have no known unit
    rate_hz: float | None = None
    has_row_labels: bool = False  # the first column may mix numbers with words such as "Mean"

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"--rate {self.rate_hz:g} is not a rate", "Give the samples a second.")
        require_voltage_unit(self.unit)
        if (self.header_line or 0) < 0:
            raise InputError(
                f"--header-line {self.header_line} is not a line",
                "Count the lines from 1, or give 0 if the columns have no names.",
            )
        if self.data_line is not None and self.data_line <= (self.header_line or 0):
            raise InputError(
                f"--data-line {self.data_line} is not a line under the header",
                "Give the line of the first row of data, counting from 1.",
            )

    @property
    def ignores_times(self) -> bool:
        return fold(self.time_column or "") == NO_TIME

    @property
    def table_line(self) -> int:
        """Return the line from which the table is known to be found, or 0."""
        return self.data_line or self.header_line or 0


def require_voltage_unit(unit: str | None) -> None:
    if unit is not None and fold(unit) not in VOLTS:
        raise InputError(f"--unit {unit!r} is an unknown unit", "Give V, mV, uV or nV.")


DETECT_ALL = ReadOptions()
