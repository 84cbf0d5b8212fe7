"""These functions find out which NI devices are there."""

from contextlib import closing, suppress

from nidaqmx import errors
from nidaqmx.system import Device, System

from tankctl.devices.ni.link import Link
from tankctl.errors import DaqFault, TankctlError


def list_devices(server: str | None = None) -> list[tuple[str, str]]:
    """List each device's name and product, from the local driver or a gRPC server."""
    with closing(Link(server)) as link, link.session("listing its devices"):
        return _listing(link.system())


def list_roles(server: str | None = None) -> tuple[list[str], list[str]]:
    """Name the devices that have analog inputs, and those that have timed outputs."""
    with closing(Link(server)) as link, link.session("listing its devices"):
        devices = list(link.system().devices)
        return (
            [each.name for each in devices if _has(each, "ai_max_multi_chan_rate")],
            [each.name for each in devices if _has(each, "ao_samp_clk_supported")],
        )


def load_driver(server: str | None) -> None:
    """Make the local driver's first calls, which can take seconds, before time matters."""
    if server is None:  # connecting reports any failure
        with suppress(TankctlError), closing(Link(None)) as link, link.session("loading"):
            link.open_task("first")
            _listing(link.system())


def find_device(system: System, name: str) -> Device:
    if name.lower() in (known.lower() for known in system.devices.device_names):
        return system.devices[name]
    present = ", ".join(f"{known} ({product})" for known, product in _listing(system))
    raise DaqFault(
        f"The DAQ {name} is not there; the driver lists {present or 'no devices'}",
        "Check its USB cable and power, or correct its name in the rig file's [daq] table.",
    )


def _listing(system: System) -> list[tuple[str, str]]:
    return [(name, _product(system.devices[name])) for name in system.devices.device_names if name]


def _has(device: Device, ability: str) -> bool:
    try:
        return bool(getattr(device, ability))
    except errors.DaqError:
        return False


def _product(device: Device) -> str:
    try:
        return str(device.product_type)
    except errors.DaqError as error:
        return f"not answering, error {error.error_code}"
