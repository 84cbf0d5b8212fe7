"""The DAQ link's cost, with the emulator and the driver in one process."""

import time

import psutil

from tankctl.config.protocol import Drive
from tests.hardware_sim.daq.bench import Bench, Glide


def _sweep_cpu_s() -> float:
    with Bench(carriage=Glide(18)) as bench:
        daq = bench.driver()
        began_s = time.process_time()
        daq.start(Drive())
        for _ in range(600):
            bench.sleep(1)
            daq.read()
        daq.stop()
        return time.process_time() - began_s


def _real_time_cores() -> float:
    """An overflow would raise."""
    options = {"rate_hz": 50_000, "shunt": False}
    with Bench(carriage=Glide(18), real_time=True, daq=options) as bench:
        daq = bench.driver()
        daq.start(Drive())
        began_s, began_cpu_s = bench.now(), time.process_time()
        for _ in range(10):
            bench.sleep(1)
            daq.read()
        return (time.process_time() - began_cpu_s) / (bench.now() - began_s)


def _growth_mb() -> float:
    """From the first hour's end to the eighth's, restarting every two minutes."""
    resident_mb = []
    with Bench(carriage=Glide(18), daq={"rate_hz": 400}) as bench:
        daq = bench.driver()
        for _ in range(240):
            daq.start(Drive())
            for _ in range(24):
                bench.sleep(5)
                daq.read()
            resident_mb.append(psutil.Process().memory_info().rss / 1e6)
    return resident_mb[-1] - resident_mb[29]


def measure() -> list[tuple[str, str, str]]:
    return [
        ("DAQ, both ends: 600 s of 5 x 10 kS/s", f"{_sweep_cpu_s():.1f} s of CPU", "under 6 s"),
        ("DAQ, both ends: 4 x 50 kS/s in real time", f"{_real_time_cores():.2f} core", "under 0.5"),
        ("DAQ, both ends: memory growth in 8 h at 400 S/s", f"{_growth_mb():.1f} MB", "flat"),
    ]
