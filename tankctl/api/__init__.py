"""The public API: these names, and nothing else in tankctl, are kept from release to release."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tankctl.api.dry_run import DryRun, check
    from tankctl.api.importing import import_run
    from tankctl.api.progress import Progress
    from tankctl.api.results import Run, open_run
    from tankctl.api.running import resume, run
    from tankctl.api.writing import analyze
    from tankctl.config.loading import load_protocol, load_rig
    from tankctl.config.protocol import Protocol
    from tankctl.config.rig import Rig
    from tankctl.errors import Fault, InputError, TankctlError
    from tankctl.sequencer.signals import Interrupted

__all__ = [
    "DryRun",
    "Fault",
    "InputError",
    "Interrupted",
    "Progress",
    "Protocol",
    "Rig",
    "Run",
    "TankctlError",
    "analyze",
    "check",
    "import_run",
    "load_protocol",
    "load_rig",
    "open_run",
    "resume",
    "run",
]

# Imported on first use, so that a dry run does not wait for numpy and the drivers.
_HOMES = {
    "api.dry_run": ("DryRun", "check"),
    "api.importing": ("import_run",),
    "api.progress": ("Progress",),
    "api.results": ("Run", "open_run"),
    "api.writing": ("analyze",),
    "api.running": ("resume", "run"),
    "config.loading": ("load_protocol", "load_rig"),
    "config.protocol": ("Protocol",),
    "config.rig": ("Rig",),
    "errors": ("Fault", "InputError", "TankctlError"),
    "sequencer.signals": ("Interrupted",),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"tankctl.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
