"""What a device can do, and whether that covers the rig file."""

from dataclasses import dataclass

from nidaqmx.system import Device, System

from tankctl.config.rig import DaqSettings
from tankctl.devices.ni.failures import if_supported
from tankctl.errors import InputError


@dataclass(frozen=True)
class Capabilities:
    identity: dict[str, str]
    simultaneous: bool
    input_rate_hz: float  # of all channels together, unless they are simultaneous
    output_range_v: float | None

    def fastest_scan_hz(self, channels: int) -> float:
        return self.input_rate_hz / (1 if self.simultaneous else channels)


def check_outputs(device: Device, settings: DaqSettings) -> None:
    known = if_supported(lambda: device.ao_physical_chans.channel_names)
    _check_names(settings, "output", list(settings.outputs), known)


def survey(
    system: System, device: Device, settings: DaqSettings, inputs: list[str]
) -> Capabilities:
    product = device.product_type
    if not device.ao_samp_clk_supported:
        raise InputError(
            f"The {product} has no hardware-timed outputs, so it cannot make the drive",
            "Use a device that has them, such as a USB-6001, USB-6211 or USB-6343.",
        )
    known = if_supported(lambda: device.ai_physical_chans.channel_names)
    _check_names(settings, "input", inputs, known)
    _check_ranges(settings, product, if_supported(lambda: device.ai_voltage_rngs))
    serial = if_supported(lambda: device.serial_num)
    version = if_supported(lambda: system.driver_version)
    output_ranges_v = if_supported(lambda: device.ao_voltage_rngs)
    capabilities = Capabilities(
        identity={
            "device": settings.device,
            "product": product,
            "serial": f"{serial:X}" if serial else "unknown",
            "driver": "NI-DAQmx " + (".".join(map(str, version)) if version else "unknown"),
        },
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


def _check_names(
    settings: DaqSettings, kind: str, wanted: list[str], known: list[str] | None
) -> None:
    if known is None:
        return
    names = [name.rpartition("/")[2].lower() for name in known if name]
    for name in wanted:
        if name.lower() not in names:
            choice = f"{names[0]} to {names[-1]}" if names else "none"
            raise InputError(
                f"{settings.device} has no analog {kind} {name!r}; it has {choice}",
                "Correct the rig file's [daq] table, naming each channel without the device.",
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
