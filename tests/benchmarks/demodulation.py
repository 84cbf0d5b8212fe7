"""Noise, calibration, position error and speed of the signal path, on synthetic recordings."""

import pickle
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tankctl.analysis.profiles.averaging import average_profiles, combine
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.results import analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.rig import Tank
from tankctl.host.matrix_threads import one_matrix_thread
from tankctl.physics.estimators import estimator_weights
from tankctl.report.figures import draw_charts
from tankctl.report.run_charts import run_charts
from tests.analysis.synthetic import Bench, make_facts, make_protocol

SEEDS = 40
DEPTH_MM = 25


def measure() -> list[tuple[str, str, str]]:
    return [*_noise(), *_calibration(), *_position(), *_speed()]


def _profiles(bench, protocol, seed):
    return [to_profile(trace, protocol) for trace in bench.traces(protocol, seed)]


def _noise():
    protocol = make_protocol([DEPTH_MM], repeats=SEEDS)
    benches = {
        "square wave": Bench(phase_cycles=0),
        "with 5 mV of hum at 60 Hz": Bench(phase_cycles=0, hum_v=5e-3, mains_hz=59.97),
        "decaying wave, multiplexed": Bench(phase_cycles=0, decay_s=6e-4, skew_s=14e-6),
    }
    for name, bench in benches.items():
        errors = [p.volts - bench.expected(protocol, p) for p in _profiles(bench, protocol, 0)]
        ratio = np.sqrt(np.mean(np.square(errors))) / bench.least_noise_v(protocol)
        yield f"Noise of a point over the least for its window, {name}", f"{ratio:.2f}", "≤ 1.15"


def _calibration():
    bench = Bench(shared_noise_v=30e-6, hum_v=1e-3, rate_hz=4000, phase_cycles=0)
    for repeats in (1, 2, 5, 20):
        protocol = make_protocol([DEPTH_MM], repeats=repeats)
        tripolar = estimator_weights(protocol.electrode.elements_mm)["tripolar"]
        weights = np.array([[1, 0, 0], tripolar])
        scores = []
        for seed in range(SEEDS // min(repeats, 4)):
            average = average_profiles(_profiles(bench, protocol, seed))
            values, se = combine(average.profiles, weights)
            scores.append((values - weights @ bench.expected(protocol, average)) / se)
        rms = np.sqrt(np.mean(np.square(scores), axis=(0, 2)))
        what = f"Error over its standard error, rms, {repeats} repeats: disc, tripolar"
        yield what, f"{rms[0]:.2f}, {rms[1]:.2f}", "0.9 to 1.1"


def _position():
    protocol = make_protocol(repeats=2)
    for source, extras, target in (("sync line", ("sync",), 0.05), ("reports", (), 0.2)):
        errors_mm = []
        for seed, speed_error in enumerate(np.linspace(-0.001, 0.001, SEEDS)):
            bench = Bench(extras=extras, speed_error=speed_error, report_jitter_s=0.005)
            errors_mm.append(bench.position_error_mm(bench.recording(protocol, 10, seed % 2, seed)))
        yield (
            f"Worst position error from the {source}",
            f"{max(errors_mm):.3f} mm",
            f"≤ {target} mm",
        )


def _cpu_s(work):
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


@one_matrix_thread()  # as when a run folder is analysed
def _analysing_s(traces, protocol):
    return _cpu_s(lambda: analyze(traces, protocol, Tank()))


def _speed():
    protocol = make_protocol([5, 10, 15, 20, 25])
    bench = Bench(extras=("shunt", "sync"), hum_v=1e-3, skew_s=14e-6, lag_mm=0.05)
    recording = bench.recording(protocol)
    each_s = _cpu_s(lambda: [demodulate(recording, protocol) for _ in range(20)]) / 20
    yield "Demodulating 5 channels of one traverse", f"{1e3 * each_s:.1f} ms CPU", ""
    traces = bench.traces(protocol)
    yield "Size of a demodulated traverse", f"{len(pickle.dumps(traces)) / 1e5:.1f} kB", "≤ 10 kB"
    analysis = analyze(traces, protocol, Tank())
    once_s = _analysing_s(traces, protocol)
    yield "Analysing 100 demodulated traverses, with the fit", f"{once_s:.2f} s CPU", "≤ 1 s"
    more = [replace(t, repeat=t.repeat + 20 * round_) for round_ in range(10) for t in traces]
    growth = _analysing_s(more, protocol) / once_s
    yield "The same with ten times the repeats", f"{growth:.1f} times", "≤ 11 times"
    charts = run_charts(analysis, make_facts(protocol))
    with tempfile.TemporaryDirectory() as folder:
        drawing_s = _cpu_s(lambda: draw_charts(Path(folder), charts))
    yield "Drawing the figures of five depths", f"{drawing_s:.1f} s CPU", "≤ 4 s"
