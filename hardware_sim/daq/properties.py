"""DAQmx properties by attribute id. Any other is refused as unsupported."""

from hardware_sim.daq.device import Device
from hardware_sim.daq.models import DEVICE_NAME, Model
from hardware_sim.daq.status import Refusal, Status
from hardware_sim.daq.task import SAMPLE_CLOCK, START_TRIGGER, Task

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
    return {**DRIVER_VERSION, 0x193B: DEVICE_NAME if device.plugged_in else ""}


def of_device(model: Model, product: str) -> Properties:
    terminals = [f"/{DEVICE_NAME}/PFI0", f"/{DEVICE_NAME}/PFI1"]
    terminals += [START_TRIGGER, SAMPLE_CLOCK] if model.routes_signals else []
    return {
        0x631: f"{product} (emulated)",
        0x632: SERIAL_NUMBER,
        0x22CA: False,  # NI's own simulated devices return a test pattern; this is not one
        0x231E: ", ".join(f"{DEVICE_NAME}/ai{number}" for number in range(model.inputs)),
        0x231F: ", ".join(f"{DEVICE_NAME}/ao{number}" for number in range(model.outputs)),
        0x2A40: ", ".join(terminals),
        0x298C: model.input_rate_hz,
        0x298D: model.input_rate_hz,
        0x298F: model.simultaneous,
        0x2990: [end for limit in model.noise_uv for end in (-limit, limit)],
        0x2986: START_TRIGGER_BIT,
        0x2987: START_TRIGGER_BIT if model.output_rate_hz else 0,
        0x2996: model.output_rate_hz is not None,
        0x2997: model.output_rate_hz,
        0x299B: model.output_range_v,
    }


def of_task(task: Task) -> Properties:
    names = ", ".join(channel.name for channel in task.channels)
    return {0x1276: task.name, 0x1273: names, 0x2181: len(task.channels), 0x230E: DEVICE_NAME}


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
    values[0x2F1B] = SAMPLE_CLOCK if task.model.routes_signals else None
    if not task.model.simultaneous:
        values[CONVERSION_RATE] = task.conversion_hz
    if _has_conversion_clock(task):
        values[DELAY] = task.delay_s * (1 if task.delay_in_seconds else task.model.timebase_hz)
        values[DELAY_UNITS] = SECONDS if task.delay_in_seconds else TICKS
    return values


def of_trigger(task: Task) -> Properties:
    task.verify()
    return {0x2F1E: START_TRIGGER if task.kind == "ai" and task.model.routes_signals else None}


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
    return task.kind == "ai" and task.model.routes_signals and not task.model.simultaneous
