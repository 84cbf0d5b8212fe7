"""Writes simulated-profile.csv: the closed-form dipole plus 1 µV of noise, not a measurement."""

from pathlib import Path

import numpy as np

from tankctl.config.protocol import Electrode
from tankctl.physics.dipole import element_potentials

x_mm = np.arange(-50.0, 51)
noise = np.random.default_rng(1)
lines = ["# Simulated, not measured: see make_simulated_profile.py"]
lines.append("depth_mm,repeat,x_mm,disc_v,ring1_v,ring2_v,emulated")
for repeat in (1, 2, 3):
    volts = 0.85 * element_potentials(Electrode().elements_mm, x_mm, 10)  # 8.5 mV at the peak
    volts += noise.normal(0, 1e-6, volts.shape)
    for x, row in zip(x_mm, volts.T, strict=True):
        lines.append(f"10,{repeat},{x:g},{','.join(f'{value:.8f}' for value in row)},true")
table = Path(__file__).with_name("simulated-profile.csv")
table.write_text("\n".join(lines) + "\n", encoding="utf-8")
