"""The DAQmx status codes that the emulated device answers with."""

from enum import IntEnum


class Status(IntEnum):
    RESOURCE_RESERVED = -50103
    TRANSFER_ABORTED = -50405
    TASK_ABORTED = -88709
    NO_SUCH_TERMINAL = -89120
    ROUTE_NOT_SUPPORTED = -89136
    VALUE_NOT_SUPPORTED = -200077
    RATE_TOO_HIGH_FOR_THE_CHANNELS = -200081
    NO_SUCH_TASK = -200088
    NO_SUCH_PHYSICAL_CHANNEL = -200170
    NO_SUCH_DEVICE = -200220
    READ_ARRAY_TOO_SMALL = -200229
    READ_PAST_THE_LAST_SAMPLE = -200278
    SAMPLES_OVERWRITTEN = -200279
    READ_TIMED_OUT = -200284
    DEVICE_MEMORY_OVERFLOW = -200361
    PROPERTY_NOT_SUPPORTED = -200452
    WRITE_WITHOUT_OUTPUTS = -200459
    READ_WITHOUT_INPUTS = -200460
    OUTPUT_BUFFER_EMPTY = -200462
    READ_ON_A_STOPPED_TASK = -200473
    TASK_HAS_NO_CHANNELS = -200478
    TASK_IS_RUNNING = -200479
    CHANNEL_NOT_IN_TASK = -200486
    CHANNEL_ALREADY_IN_TASK = -200489
    WRONG_NUMBER_OF_CHANNELS = -200524
    INPUTS_AND_OUTPUTS_IN_ONE_TASK = -200559
    OUTPUT_OUT_OF_RANGE = -200561
    OUTPUT_BUFFER_TOO_SMALL = -200609
    OUTPUT_UNDERFLOW = -200621
    WRITE_ON_A_STOPPED_TASK = -200846
    PROPERTY_NEEDS_A_RESERVED_TASK = -200983
    DEVICE_NOT_ACCESSIBLE = -201003


def describe(code: int) -> str:
    try:
        return Status(code).name.replace("_", " ").capitalize() + "."
    except ValueError:
        return "A status that the scenario asked for."


class Refusal(Exception):
    """The device will not carry out a call."""

    def __init__(self, code: int, detail: str = "") -> None:
        super().__init__(f"{describe(code)} {detail}".strip())
        self.code = int(code)
