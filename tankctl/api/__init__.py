"""The public API: these names, and nothing else in tankctl, are kept from release to release."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tankctl.config.loading import load_protocol, load_rig
    from tankctl.config.protocol import Protocol
    from tankctl.config.rig import Rig
    from tankctl.errors import Fault, InputError, TankctlError
    from tankctl.host.signals import Interrupted
    from tankctl.report.comparison import Comparison
    from tankctl.runs.comparing import compare
    from tankctl.runs.dry_run import DryRun, check
    from tankctl.runs.importing import import_run
    from tankctl.runs.progress import Progress
    from tankctl.runs.results import Run, open_run
    from tankctl.runs.running import resume, run
    from tankctl.runs.writing import analyze

__all__ = [
    "Comparison",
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
    "compare",
    "import_run",
    "load_protocol",
    "load_rig",
    "open_run",
    "resume",
    "run",
]

# Imported on first use, so that a dry run does not wait for numpy and the drivers.
_HOMES = {
    "report.comparison": ("Comparison",),
    "runs.comparing": ("compare",),
    "runs.dry_run": ("DryRun", "check"),
    "runs.importing": ("import_run",),
    "runs.progress": ("Progress",),
    "runs.results": ("Run", "open_run"),
    "runs.writing": ("analyze",),
    "runs.running": ("resume", "run"),
    "config.loading": ("load_protocol", "load_rig"),
    "config.protocol": ("Protocol",),
    "config.rig": ("Rig",),
    "errors": ("Fault", "InputError", "TankctlError"),
    "host.signals": ("Interrupted",),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"tankctl.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
