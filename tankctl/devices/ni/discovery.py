"""Which NI devices are there."""

from contextlib import closing, suppress

from nidaqmx import errors
from nidaqmx.system import Device, System

from tankctl.devices.ni.link import Link
from tankctl.errors import DaqFault, TankctlError


def list_devices(server: str | None = None) -> list[tuple[str, str]]:
    """Each device's name and product, from the local driver or an NI gRPC Device Server."""
    with closing(Link(server)) as link, link.session("listing its devices"):
        return _listing(link.system())


def load_driver(server: str | None) -> None:
    """The local driver can take seconds to load, which must not fall where time matters."""
    if server is None:
        with suppress(TankctlError):  # connecting reports it
            list_devices()


def find_device(system: System, name: str) -> Device:
    if name.lower() in (known.lower() for known in system.devices.device_names):
        return system.devices[name]
    present = ", ".join(f"{known} ({product})" for known, product in _listing(system))
    raise DaqFault(
        f"The DAQ {name} is not there; the driver lists {present or 'no devices'}",
        "Check its USB cable and power, or correct daq.device.",
    )


def _listing(system: System) -> list[tuple[str, str]]:
    return [(name, _product(system.devices[name])) for name in system.devices.device_names if name]


def _product(device: Device) -> str:
    try:
        return str(device.product_type)
    except errors.DaqError as error:
        return f"not answering, error {error.error_code}"
