"""What the stage drivers add to a sweep's motion, on the emulated stages in virtual time."""

import time

import numpy as np

from tests.hardware_sim.stage.rig import StageRig

SCANS = 100
MOTION_S = 102 / 18 + 18 / 200


def measure() -> list[tuple[str, str, str]]:
    return [row for kind in ("grbl", "zaber") for row in _sweep(kind)]


def _sweep(kind):
    with StageRig(kind) as rig:
        driver, worst_mm = rig.ready_driver(), 0.0
        started_s, cpu_started_s = rig.clock.now(), time.process_time()
        for end_mm in (51, -51) * (SCANS // 2):
            motion = driver.scan_to(rig.x(end_mm), 18, kind == "grbl", lambda: None)
            times_s, x_mm = np.array(motion.reports).T
            true_mm = rig.x(rig.stage.carriage.electrode_x_mm(times_s))
            worst_mm = max(worst_mm, abs(true_mm - x_mm).max())
        cpu_s = time.process_time() - cpu_started_s
        overhead_ms = 1000 * ((rig.clock.now() - started_s) / SCANS - MOTION_S)
    return [
        (f"{kind}: rig time of a scan beyond its motion", f"{overhead_ms:.0f} ms", "50 ms"),
        (f"{kind}: worst time-stamped report", f"{worst_mm:.3f} mm", "0.2 mm"),
        (f"{kind}: CPU for {SCANS} scans, driver and emulator", f"{cpu_s:.2f} s", "2 s"),
    ]
