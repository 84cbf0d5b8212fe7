"""DAQmx properties by attribute id. Any other is refused as unsupported."""

from hardware_sim.daq.device import Device
from hardware_sim.daq.options import DaqOptions
from hardware_sim.daq.status import Refusal, Status
from hardware_sim.daq.task import Task

Properties = dict[int, object]

DRIVER_VERSION = {0x1272: 24, 0x1923: 5, 0x2F22: 0}
SERIAL_NUMBER = 0xE0000001
START_TRIGGER_BIT = 8
FINITE, CONTINUOUS = 10178, 10123
SECONDS, TICKS = 10364, 10304
ANALOG_INPUT, ANALOG_OUTPUT, VOLTAGE = 10100, 10102, 10322
CONVERSION_RATE, DELAY, DELAY_UNITS = 0x1848, 0x1317, 0x1304
READ_AUTO_START, INPUT_BUFFER = 0x1826, 0x186C


def of_system(device: Device) -> Properties:
    return {**DRIVER_VERSION, 0x193B: ", ".join(device.model.devices) if device.plugged_in else ""}


def of_device(options: DaqOptions, name: str) -> Properties:
    model = options.device
    index = model.devices.index(name)
    product = (options.model, *(model.modules or ()))[index]
    terminals = [f"/{model.clock_device}/PFI{number}" for number in (0, 1)]
    values: Properties = {
        # NI's simulated devices bear the real product's name, and return a test pattern.
        0x631: product if options.simulated else f"{product} (emulated)",
        0x632: 0 if options.simulated else SERIAL_NUMBER + index,
        0x22CA: options.simulated,
        0x231E: "",
        0x231F: "",
        0x2A40: ", ".join(terminals + model.routed_terminals),
        0x2996: False,
    }
    if name == model.input_device:
        values |= {
            0x231E: ", ".join(f"{name}/ai{number}" for number in range(model.inputs)),
            0x298C: model.input_rate_hz,
            0x298D: model.input_rate_hz,
            0x298F: model.simultaneous,
            0x2990: [end for limit in model.noise_uv for end in (-limit, limit)],
            0x2986: START_TRIGGER_BIT,
        }
    if name == model.output_device:
        values |= {
            0x231F: ", ".join(f"{name}/ao{number}" for number in range(model.outputs)),
            0x2987: START_TRIGGER_BIT if model.output_rate_hz else 0,
            0x2996: model.output_rate_hz is not None,
            0x2997: model.output_rate_hz,
            0x299B: model.output_range_v,
        }
    return values


def of_task(task: Task) -> Properties:
    names = ", ".join(channel.name for channel in task.channels)
    device = task.model.output_device if task.kind == "ao" else task.model.input_device
    return {0x1276: task.name, 0x1273: names, 0x2181: len(task.channels), 0x230E: device}


def of_channel(task: Task, name: str) -> Properties:
    channel = task.channel(name)
    if task.kind == "ao":
        return {0x187F: ANALOG_OUTPUT, 0x1186: channel.high_v, 0x1187: channel.low_v}
    return {
        0x187F: ANALOG_INPUT,
        0x695: VOLTAGE,
        0x1097: channel.terminal_mode,
        0x1765: task.model.bits,
        0x17DD: channel.high_v,
        0x17DE: channel.low_v,
        0x1815: channel.high_v,
        0x1816: channel.low_v,
    }


def of_timing(task: Task) -> Properties:
    task.verify()
    values: Properties = {
        0x1344: task.rate_hz,
        0x1300: FINITE if task.finite else CONTINUOUS,
        0x1310: task.samples,
    }
    if task.kind == "ao":
        return values | {0x22C8: task.model.output_rate_hz}
    values[0x22C8] = task.model.fastest_scan_hz(len(task.channels))
    values[0x2F1B] = task.model.sample_clock if task.model.routes != "none" else None
    if not task.model.simultaneous:
        values[CONVERSION_RATE] = task.conversion_hz
    if _has_conversion_clock(task):
        values[DELAY] = task.delay_s * (1 if task.delay_in_seconds else task.model.timebase_hz)
        values[DELAY_UNITS] = SECONDS if task.delay_in_seconds else TICKS
    return values


def of_trigger(task: Task) -> Properties:
    task.verify()
    if task.model.modules and not task.holds_resources:  # the chassis has yet to pick an engine
        raise Refusal(Status.PROPERTY_NEEDS_A_RESERVED_TASK)
    has_terminal = task.kind == "ai" and task.model.routes != "none"
    return {0x2F1E: task.model.start_trigger if has_terminal else None}


def of_reading(device: Device, task: Task) -> Properties:
    waiting = min(device.available(task), task.buffer)
    return {
        0x217B: len(task.channels),
        0x1823: of_task(task)[0x1273],
        0x1223: waiting,
        0x192A: device.clocked(task),
        0x31E8: task.samples - task.samples_read if task.finite else waiting,
        READ_AUTO_START: task.auto_start,
    }


def of_writing(device: Device, task: Task) -> Properties:
    return {0x217E: len(task.channels), 0x192B: device.clocked(task), 0x1453: 10097}


def of_buffer(task: Task) -> Properties:
    written = 0 if task.written_v is None else task.written_v.shape[1]
    return {INPUT_BUFFER: task.buffer} if task.kind == "ai" else {0x186D: written}


def change(task: Task, attribute: int, value: float) -> None:
    if attribute == READ_AUTO_START:
        task.auto_start = bool(value)
    elif attribute == INPUT_BUFFER:
        task.asked_buffer = int(value)
    elif attribute not in (CONVERSION_RATE, DELAY, DELAY_UNITS) or not _has_conversion_clock(task):
        raise Refusal(Status.PROPERTY_NOT_SUPPORTED, f"Attribute: {attribute:#x}")
    elif not 0 < value < 1e9:
        raise Refusal(Status.VALUE_NOT_SUPPORTED, f"Attribute: {attribute:#x}")
    elif attribute == CONVERSION_RATE:
        task.asked_conversion_hz = value
    elif attribute == DELAY:
        task.asked_delay = value
    else:
        task.delay_in_seconds = value == SECONDS


def _has_conversion_clock(task: Task) -> bool:
    return task.kind == "ai" and task.model.sets_conversion_clock
