"""Protocols and healthy benches drawn at random, for the tests and the benchmarks."""

import random
from dataclasses import dataclass, replace

from tankctl import api
from tests import runs

ELECTRODES = (
    [[0, 0.4], [4.8, 5.2], [9.8, 10.2]],
    [[0, 0.4], [3.1, 3.5], [9.8, 10.2]],
    [[0, 1.4], [2.7, 3.3], [4.4, 5.0]],
    [[0, 0.5], [7.5, 8.5]],
    [[0, 0.4], [3.8, 4.2], [7.8, 8.2], [11.8, 12.2]],
)
DAQS = (
    {"model": "USB-6343"},
    {"model": "USB-6211"},
    {"model": "USB-6366", "range_v": 1},
    {"model": "USB-6001", "shunt": False, "amplifier_gain": 25, "range_v": 10},
)


@dataclass(frozen=True)
class Draw:
    protocol: api.Protocol
    scenario: dict
    stage: str = "grbl"
    seed: int = 0

    def having(self, table, values):
        """Return the same draw with more in one of the scenario's tables."""
        merged = values if table == "fault" else {**self.scenario.get(table, {}), **values}
        return replace(self, scenario={**self.scenario, table: merged})

    def scanning(self, **changes):
        """Return the same draw with some of the scan's settings changed."""
        scan = type(self.protocol.scan)(**self.protocol.scan.model_dump() | changes)
        return replace(self, protocol=self.protocol.model_copy(update={"scan": scan}))

    def run(self, folder, out="run"):
        scenario = runs.write_toml(folder / f"{out}.toml", self.scenario)
        settings = {"scenario": scenario, "stage": self.stage, "seed": self.seed}
        return api.run(self.protocol, emulate=True, out=folder / out, figures=False, **settings)


def healthy_truth(chance, elements):
    """Return a bench that is off by a little in every way, and well within every limit."""
    return {
        "x_offset_mm": chance.uniform(-1.5, 1.5),
        "y_offset_mm": chance.uniform(-1, 1),
        "depth_error_mm": chance.uniform(-0.5, 0.5),
        "tilt_deg": chance.uniform(-3, 3),
        "gains": [chance.uniform(0.992, 1.008) for _ in range(elements)],
        "mains_hz": chance.choice([50, 60]),
        "board_radius_mm": chance.uniform(2.5, 8),
        "dip_mm": chance.uniform(-0.7, 1.2),
        "feed_through_pf": chance.uniform(-0.3, 0.3),
        "uneven_rings": [chance.uniform(-0.05, 0.05) for _ in range(elements - 1)],
    }


def any_run(seed):
    """Draw from all that a protocol may ask, including much that resolves the dipole badly."""
    chance = random.Random(seed)
    while True:
        speed_mm_s, drive_hz = (
            round(2 * 25 ** chance.random(), 1),
            round(10 * 40 ** chance.random()),
        )
        step_mm = chance.choice([0.25, 0.5, 1, 1, 2])
        ends_mm = [-2 * chance.randint(4, 25), 2 * chance.randint(4, 25)]
        rate_hz = chance.choice([1000, 2000, 4000, 10_000])
        scan = {
            "depths_mm": chance.sample([3, 4, 5, 7, 10, 15, 20, 25, 30], chance.randint(1, 3)),
            **dict(
                zip(("start_mm", "stop_mm"), ends_mm[:: chance.choice([1, 1, -1])], strict=True)
            ),
            "step_mm": step_mm,
            "speed_mm_s": speed_mm_s,
            "repeats": chance.randint(1, 6),
            "bidirectional": chance.random() < 0.75,
        }
        elements_mm = chance.choice(ELECTRODES)
        protocol = api.Protocol(
            scan=scan, drive={"frequency_hz": drive_hz}, electrode={"elements_mm": elements_mm}
        )
        daq = chance.choice(DAQS) | {"rate_hz": rate_hz}
        fits = rate_hz >= 10 * drive_hz and protocol.scan.length_mm >= 20 * protocol.cycle_mm
        is_quick = rate_hz * protocol.scan.length_mm / speed_mm_s < 25_000  # samples in a traverse
        if fits and is_quick and (daq["model"] != "USB-6001" or rate_hz <= 2000):
            break
    if min(scan["depths_mm"]) < 5:  # so that the peak stays clear of the rail
        daq.setdefault("range_v", 1)
    daq["index_flag"] = chance.random() < 0.25 and len(elements_mm) < 4
    daq["ground"] = daq["index_flag"]  # as the manual says, or the flag's edges ghost into the disc
    stage = {"backlash_mm": chance.choice([0.04, chance.uniform(0, 0.8)]), "zaber_encoder": False}
    scenario = {"truth": healthy_truth(chance, len(elements_mm)), "daq": daq, "stage": stage}
    return Draw(protocol, scenario, chance.choice(["grbl", "zaber"]), seed)


def scant_run(seed):
    """Draw a run that says little: every other one has one repeat, and half are short and deep."""
    draw, chance = any_run(seed), random.Random(-seed)
    draw = draw.scanning(repeats=1 if seed % 2 else min(draw.protocol.scan.repeats, 3))
    if seed % 4 >= 2:
        return draw
    half_mm = max(8, 2 * round(5.5 * draw.protocol.cycle_mm))
    start_mm, stop_mm = (way * (half_mm + 2 * chance.randint(0, 5)) for way in (-1, 1))
    depths_mm = list(draw.protocol.scan.depths_mm)
    if max(depths_mm) < 20:
        depths_mm.append(chance.choice([20, 25, 30]))
    return draw.scanning(start_mm=start_mm, stop_mm=stop_mm, depths_mm=depths_mm)


def humming_run(seed):
    """Draw a run with up to 3 mV of hum, and mostly with a drive within 10 Hz of a harmonic."""
    draw, chance = (scant_run if seed % 3 else any_run)(seed), random.Random(f"hum {seed}")
    draw = draw.having("truth", {"hum_uv": round(200 * 15 ** chance.random())})
    mains_hz, drive_hz = draw.scenario["truth"]["mains_hz"], draw.protocol.drive.frequency_hz
    near_hz = mains_hz * round(drive_hz / mains_hz) + chance.choice([-1, 1]) * chance.randint(1, 10)
    fits = draw.protocol.scan.length_mm * near_hz >= 20 * draw.protocol.scan.speed_mm_s
    if not fits or not 10 < near_hz <= draw.scenario["daq"]["rate_hz"] / 10:
        return draw
    drive = draw.protocol.drive.model_copy(update={"frequency_hz": float(near_hz)})
    return replace(draw, protocol=draw.protocol.model_copy(update={"drive": drive}))


def few_channel_run(seed):
    """Draw a run of a plain disc, or through a preamplifier. Most have only one channel."""
    draw, chance = any_run(seed), random.Random(f"channels {seed}")
    kind, elements_mm, channels, gain = (
        ("elements", [[0, chance.choice([1, 2.5, 5])]], 1, 25),
        ("tripolar", chance.choice(ELECTRODES[:3]), 1, 2),
        ("differences", rings := chance.choice(ELECTRODES), len(rings) - 1, 25),
    )[seed % 3]
    truth = healthy_truth(chance, len(elements_mm))
    truth |= {"gains": truth["gains"][:channels], "uneven_rings": truth["uneven_rings"] or 0}
    electrode = type(draw.protocol.electrode)(elements_mm=elements_mm)
    draw = replace(draw, protocol=draw.protocol.model_copy(update={"electrode": electrode}))
    daq = {"front_end": kind, "amplifier_gain": gain, "range_v": 10}
    return draw.having("truth", truth).having("daq", daq)


def sensible_run(seed):
    """Draw a protocol that a lab would choose: it resolves its peaks, clear of the mains."""
    chance = random.Random(seed)
    elements_mm, half_span_mm = chance.choice(ELECTRODES), chance.choice([30, 40, 50])
    scan = {
        "depths_mm": [
            chance.choice([5, 7, 10]),
            *chance.sample([15, 20, 25], chance.randint(1, 2)),
        ],
        "start_mm": -half_span_mm,
        "stop_mm": half_span_mm,
        "step_mm": chance.choice([0.5, 1, 1, 2]),
        "speed_mm_s": round(chance.uniform(15, 35), 1),
        "repeats": 4,
    }
    drive = {"frequency_hz": chance.choice([80, 135, 165, 215])}
    protocol = api.Protocol(scan=scan, drive=drive, electrode={"elements_mm": elements_mm})
    scenario = {"truth": healthy_truth(chance, len(elements_mm)), "daq": {"rate_hz": 4000}}
    return Draw(protocol, scenario, seed=seed)
