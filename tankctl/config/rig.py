"""A rig file describes one bench."""

from typing import Self

from pydantic import Field, model_validator

from tankctl.config.daq_settings import DaqSettings
from tankctl.config.schema import (
    KeyProblem,
    Name,
    NonNegative,
    Positive,
    Switch,
    Table,
)
from tankctl.config.stage_settings import StageSettings

# Stage plug-ins import their settings from here.
__all__ = ["DaqSettings", "Rig", "StageSettings", "Tank"]


class Tank(Table):
    """This is the water's extent. The dipole is under its middle, and X runs along its length."""

    length_mm: Positive = 500
    width_mm: Positive = 260
    water_depth_mm: Positive = 250


class Recovery(Table):
    retry_for_s: NonNegative = 600


class Notify(Table):
    urls: tuple[str, ...] = Field(default=(), repr=False)


class Rig(Table):
    name: Name = "rig"
    emulated: Switch = False  # set by `tankctl emulate`, so that its runs are marked
    stage: StageSettings
    daq: DaqSettings = DaqSettings()
    tank: Tank = Tank()
    recovery: Recovery = Recovery()
    # Never serialised: the URLs hold passwords and tokens.
    notify: Notify = Field(default=Notify(), exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stage.driver.lower() == "zaber" and self.daq.sync is not None:
            raise KeyProblem("daq.sync", "a Zaber stage has no sync line", "Leave it out.")
        return self
