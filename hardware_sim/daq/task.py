"""A DAQmx task's settings, checked against the model as the driver checks them."""

import re
from dataclasses import dataclass, field
from math import ceil

from hardware_sim.carriage import Floats
from hardware_sim.daq.inputs import Slot
from hardware_sim.daq.models import Model
from hardware_sim.daq.status import Refusal, Status

TERMINAL_MODES = {"rse": 10083, "nrse": 10078, "diff": 10106}
DEFAULT_TERMINAL_MODE = -1
SETTLING_PAD_S = 10e-6
LONGEST_BUFFER_S = 100  # the carriage remembers little more


@dataclass(frozen=True)
class Channel:
    name: str
    number: int
    low_v: float
    high_v: float
    terminal_mode: int = 0


@dataclass(eq=False)
class Task:
    name: str
    model: Model
    client: str
    kind: str = ""  # "ai" or "ao", once it has a channel
    channels: list[Channel] = field(default_factory=list)
    asked_rate_hz: float | None = None  # None: on demand
    clock_source: str = ""
    trigger_source: str = ""
    finite: bool = False
    samples: int = 1000
    asked_buffer: int | None = None
    asked_conversion_hz: float | None = None
    asked_delay: float | None = None
    delay_in_seconds: bool = False  # otherwise in ticks of the timebase
    auto_start: bool = True
    written_v: Floats | None = None
    reserved: bool = False  # by request, so that stopping does not release it
    running: bool = False
    clocked_from_s: float | None = None
    clocked_until_s: float = float("inf")
    samples_read: int = 0
    error: int | None = None  # what stopped it; reported until it is stopped

    def add_inputs(self, names: str, alias: str, low_v: float, high_v: float, mode: int) -> None:
        wide_enough = [limit for limit in self.model.noise_uv if max(-low_v, high_v) <= limit]
        if not wide_enough or low_v >= high_v:
            raise Refusal(Status.VALUE_NOT_SUPPORTED, "Property: DAQmx_AI_Max")
        for number in self._numbers(self.model.input_device, "ai", names, self.model.inputs):
            name = alias or f"{self.model.input_device}/ai{number}"
            limit_v = wide_enough[0]
            self._add("ai", Channel(name, number, -limit_v, limit_v, self._mode(number, mode)))

    def add_outputs(self, names: str, alias: str, low_v: float, high_v: float) -> None:
        least_v, most_v = self.model.output_range_v
        if not least_v <= low_v < high_v <= most_v:
            raise Refusal(Status.VALUE_NOT_SUPPORTED, "Property: DAQmx_AO_Max")
        for number in self._numbers(self.model.output_device, "ao", names, self.model.outputs):
            name = alias or f"{self.model.output_device}/ao{number}"
            self._add("ao", Channel(name, number, low_v, high_v))

    def channel(self, names: str) -> Channel:
        """Find the first of a list or a range of channels; of them all, if none is named."""
        first = re.split("[,:]", names)[0].strip().lower()
        for channel in self.channels:
            if first in ("", channel.name.lower()):
                return channel
        raise Refusal(Status.CHANNEL_NOT_IN_TASK, names)

    def verify(self) -> None:
        """Check the timing and the routes, which DAQmx accepts unchecked as they are set."""
        if not self.channels:
            raise Refusal(Status.TASK_HAS_NO_CHANNELS)
        self._verify_route(self.trigger_source, self.model.start_trigger)
        self._verify_route(self.clock_source, self.model.sample_clock)
        if self.asked_rate_hz is None:
            return
        fastest_hz = self.model.input_rate_hz if self.kind == "ai" else self.model.output_rate_hz
        if fastest_hz is None or not 0 < self.asked_rate_hz <= fastest_hz:
            raise Refusal(Status.VALUE_NOT_SUPPORTED, "Property: DAQmx_SampClk_Rate")
        if self.kind == "ai" and not self.model.simultaneous:
            scan_s = (self.asked_delay_s or 0) + len(self.channels) / self.conversion_hz
            if self.conversion_hz > fastest_hz * (1 + 1e-9) or scan_s * self.rate_hz > 1 + 1e-9:
                raise Refusal(Status.RATE_TOO_HIGH_FOR_THE_CHANNELS)

    @property
    def rate_hz(self) -> float:
        asked_hz = self.asked_rate_hz or 1000.0
        return asked_hz if self.clock_source else self.model.coerced_hz(asked_hz)

    @property
    def conversion_hz(self) -> float:
        if self.asked_conversion_hz is not None:
            return self.model.coerced_hz(self.asked_conversion_hz)
        padded_hz = 1 / (1 / self.model.input_rate_hz + SETTLING_PAD_S)
        return self.model.coerced_hz(max(padded_hz, self.rate_hz * len(self.channels)))

    @property
    def asked_delay_s(self) -> float | None:
        if self.asked_delay is None:
            return None
        ticks = self.asked_delay * (self.model.timebase_hz if self.delay_in_seconds else 1)
        return ceil(ticks - 1e-6) / self.model.timebase_hz

    @property
    def delay_s(self) -> float:
        """Return the time from the sample clock to the first conversion."""
        return max(self.asked_delay_s or 0, self.model.first_conversion_s)

    @property
    def slots(self) -> list[Slot]:
        spacing_s = 0 if self.model.simultaneous else 1 / self.conversion_hz
        return [
            Slot(channel.number, channel.high_v, self.delay_s + index * spacing_s)
            for index, channel in enumerate(self.channels)
        ]

    @property
    def buffer(self) -> int:
        least = 1000 if self.rate_hz <= 100 else 10_000 if self.rate_hz <= 10_000 else 100_000
        size = self.asked_buffer or (self.samples if self.finite else max(self.samples, least))
        return min(size, ceil(LONGEST_BUFFER_S * self.rate_hz))

    @property
    def resources(self) -> set[str]:
        if self.kind == "ai":
            return {"converter"}
        clock = {"output clock"} if self.asked_rate_hz is not None else set()
        return clock | {f"ao{channel.number}" for channel in self.channels}

    @property
    def holds_resources(self) -> bool:
        return self.reserved or (self.running and self.error in (None, Status.SAMPLES_OVERWRITTEN))

    def _add(self, kind: str, channel: Channel) -> None:
        if self.kind not in ("", kind):
            raise Refusal(Status.INPUTS_AND_OUTPUTS_IN_ONE_TASK)
        if any(other.name == channel.name for other in self.channels):
            raise Refusal(Status.CHANNEL_ALREADY_IN_TASK, channel.name)
        self.kind = kind
        self.channels.append(channel)

    def _mode(self, number: int, mode: int) -> int:
        allowed = [TERMINAL_MODES[name] for name in self.model.terminals]
        if number // self.model.pair_stride % 2:
            allowed.remove(TERMINAL_MODES["diff"])
        if mode == DEFAULT_TERMINAL_MODE:
            return TERMINAL_MODES["diff"] if TERMINAL_MODES["diff"] in allowed else allowed[0]
        if mode not in allowed:
            raise Refusal(Status.VALUE_NOT_SUPPORTED, "Property: DAQmx_AI_TermCfg")
        return mode

    def _verify_route(self, source: str, internal: str) -> None:
        owner = self.model.clock_device.lower()
        terminal = source.lower() if source.startswith("/") else f"/{owner}/{source.lower()}"
        if not source or re.fullmatch(rf"/{owner}/pfi[01]", terminal):
            return
        if terminal != internal.lower():
            raise Refusal(Status.NO_SUCH_TERMINAL, source)
        if self.kind == "ai" or internal not in self.model.routed_terminals:
            raise Refusal(self.model.route_refusal_code, source)

    def _numbers(self, owner: str, kind: str, names: str, count: int) -> list[int]:
        numbers: list[int] = []
        for name in names.split(","):
            device, _, channel = name.strip().lstrip("/").lower().partition("/")
            if device not in map(str.lower, self.model.devices):
                raise Refusal(Status.NO_SUCH_DEVICE, name)
            found = re.fullmatch(rf"{kind}(\d{{1,4}})(?::(\d{{1,4}}))?", channel)
            if (
                device != owner.lower()
                or not found
                or max(int(found[1]), int(found[2] or 0)) >= count
            ):
                raise Refusal(Status.NO_SUCH_PHYSICAL_CHANNEL, name)
            first, last = int(found[1]), int(found[2] or found[1])
            numbers += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        return numbers
