"""What a device can do, and whether that covers the rig file."""

from dataclasses import dataclass

from nidaqmx.system import Device, System

from tankctl.config.rig import DaqSettings
from tankctl.devices.ni.discovery import find_device
from tankctl.devices.ni.failures import if_supported
from tankctl.errors import InputError
from tankctl.records.identity import SIMULATED


@dataclass(frozen=True)
class Capabilities:
    identity: dict[str, str]
    simultaneous: bool
    input_rate_hz: float  # of all channels together, unless they are simultaneous
    output_range_v: float | None

    def fastest_scan_hz(self, channels: int) -> float:
        return self.input_rate_hz / (1 if self.simultaneous else channels)


def check_outputs(system: System, settings: DaqSettings) -> None:
    device = find_device(system, settings.output_device)
    known = if_supported(lambda: device.ao_physical_chans.channel_names)
    _check_names(device, "output", list(settings.outputs), known)


def survey(system: System, settings: DaqSettings, inputs: list[str]) -> Capabilities:
    device, output_device = (
        find_device(system, name) for name in (settings.input_device, settings.output_device)
    )
    product = _product(device)
    if not output_device.ao_samp_clk_supported:
        raise InputError(
            f"The {_product(output_device)} has no hardware-timed outputs, so it cannot make the "
            "drive",
            "Use a device that has them, such as a USB-6001, USB-6211 or USB-6343.",
        )
    known = if_supported(lambda: device.ai_physical_chans.channel_names)
    _check_names(device, "input", inputs, known)
    _check_ranges(settings, product, if_supported(lambda: device.ai_voltage_rngs))
    version = if_supported(lambda: system.driver_version)
    identity = {
        "device": settings.input_device,
        "product": product,
        "serial": _serial(device),
        "driver": "NI-DAQmx " + (".".join(map(str, version)) if version else "unknown"),
    }
    if not settings.is_one_device:
        identity["output_product"] = _product(output_device)
        identity["output_serial"] = _serial(output_device)
    output_ranges_v = if_supported(lambda: output_device.ao_voltage_rngs)
    capabilities = Capabilities(
        identity=identity,
        simultaneous=bool(if_supported(lambda: device.ai_simultaneous_sampling_supported)),
        input_rate_hz=device.ai_max_multi_chan_rate,
        output_range_v=min(max(output_ranges_v), -min(output_ranges_v))
        if output_ranges_v
        else None,
    )
    # Some devices only warn of too high a rate, and then return unsettled samples.
    fastest_hz = capabilities.fastest_scan_hz(len(inputs))
    if settings.rate_hz > fastest_hz:
        raise InputError(
            f"The {product} cannot scan {len(inputs)} channels at {settings.rate_hz:g} S/s",
            f"Set daq.rate_hz to {int(fastest_hz)} or less, or wire fewer channels.",
        )
    return capabilities


def _product(device: Device) -> str:
    simulated = if_supported(lambda: device.is_simulated)
    return f"{device.product_type} {SIMULATED}" if simulated else str(device.product_type)


def _serial(device: Device) -> str:
    serial = if_supported(lambda: device.serial_num)
    return f"{serial:X}" if serial else "unknown"


def _check_names(device: Device, kind: str, wanted: list[str], known: list[str] | None) -> None:
    if known is None:
        return
    names = [name.rpartition("/")[2].lower() for name in known if name]
    for name in wanted:
        if name.rpartition("/")[2].lower() not in names:
            choice = f"{names[0]} to {names[-1]}" if names else "none"
            raise InputError(
                f"{device.name} has no analog {kind} {name!r}; it has {choice}",
                "Correct the rig file's [daq] table. On a CompactDAQ, set device to the inputs' "
                'module and name the outputs in full, such as "cDAQ1Mod2/ao0".',
            )


def _check_ranges(settings: DaqSettings, product: str, ranges_v: list[float] | None) -> None:
    asked_v = {"range_v": settings.range_v}
    if settings.shunt is not None:
        asked_v["shunt_range_v"] = settings.shunt_range_v
    for key, range_v in asked_v.items():
        if ranges_v and range_v > max(ranges_v):
            raise InputError(
                f"daq.{key} is {range_v:g} V, past the {product}'s widest range",
                f"Set it to {max(ranges_v):g} or less.",
            )
