"""Finding the stage driver that a rig file names."""

from collections.abc import Callable
from importlib.metadata import entry_points

from tankctl.config.rig import StageSettings
from tankctl.devices.clock import Clock
from tankctl.devices.grbl.driver import GrblStage
from tankctl.devices.stage import Stage
from tankctl.devices.zaber.driver import ZaberStage
from tankctl.errors import InputError

ENTRY_POINT_GROUP = "tankctl.stages"
_BUILT_IN: dict[str, Callable[[StageSettings, Clock], Stage]] = {
    "grbl": GrblStage,
    "zaber": ZaberStage,
}


def make_stage(settings: StageSettings, clock: Clock) -> Stage:
    """Build the driver, without opening its port."""
    name = settings.driver.lower()
    if name in _BUILT_IN:
        return _BUILT_IN[name](settings, clock)
    plug_ins = {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    if name not in plug_ins:
        raise InputError(
            f"There is no stage driver called {settings.driver!r}",
            f"Set driver in [stage] to one of {', '.join([*_BUILT_IN, *sorted(plug_ins)])}, "
            "or install the package that provides it.",
        )
    try:
        stage: Stage = plug_ins[name].load()(settings, clock)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The stage driver {settings.driver!r} ({plug_ins[name].value}) failed to load: "
            f"{error!r}",
            "Reinstall or mend the package that provides it.",
        ) from error
    return stage
