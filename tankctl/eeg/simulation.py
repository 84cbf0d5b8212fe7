"""A simulated subject: one movement-locked source in the four-layer head, among background dipoles.

The strengths are chosen to give microvolts at the scalp. They are fitted to no recording.
"""

import io
from pathlib import Path

import numpy as np
from scipy import signal

from tankctl.eeg.recording import SIMULATED_LABEL, SIMULATED_SWITCH
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import element_names
from tankctl.physics.sphere import Dipole, Head
from tankctl.report.outcome import Outcome, Table
from tankctl.store.files import write_atomically

RATE_HZ = 250
PRESS_INTERVAL_S = 2.0
SITE_SPACING_MM = 20
RING_RADII_MM = (5, 10)
SOURCE = Dipole((0, 0, 72), (0, 0, 30))  # radial, under the middle of the grid
BACKGROUND_DIPOLES = 40
BACKGROUND_NA_M = 30
BACKGROUND_RADII_MM = (30, 72)
ELEMENT_NOISE_UV = 0.2
MAINS_UV = 5
ARTEFACT_UV = 300
ARTEFACT_EVERY = 15  # presses
CONTACT = (1, 0, 1, 0, *[1] * 40, 0, 1)  # one press, bouncing as it closes and as it opens


def simulate_subject(path: Path, rows: int, columns: int, presses: int, seed: int) -> Outcome:
    if path.suffix.lower() != ".csv" or _exists(path):
        raise InputError(f"{path} exists or is not a .csv name", "Name a new .csv file to write.")
    random = np.random.default_rng(seed)
    names, sites = _grid(rows, columns)
    due_s = PRESS_INTERVAL_S * np.arange(1, presses + 1) + random.uniform(-0.2, 0.2, presses)
    onsets = np.round(due_s * RATE_HZ).astype(int)
    time_s = np.arange(round(PRESS_INTERVAL_S * (presses + 1) * RATE_HZ)) / RATE_HZ
    switch = np.zeros(len(time_s))
    switch[onsets[:, None] + np.arange(len(CONTACT))] = CONTACT
    dipoles = [SOURCE, *(_background_dipole(random) for _ in range(BACKGROUND_DIPOLES))]
    courses = [_movements(onsets, len(time_s)), *_background(random, len(time_s))]
    elements_uv = np.transpose(courses) @ [_element_gains_uv(dipole, sites) for dipole in dipoles]
    elements_uv += random.normal(0, ELEMENT_NOISE_UV, elements_uv.shape)
    elements_uv += MAINS_UV * np.sin(2 * np.pi * 60 * time_s)[:, None]
    spoilt = onsets[ARTEFACT_EVERY - 1 :: ARTEFACT_EVERY]
    for onset in spoilt:
        elements_uv[onset : onset + 50] += ARTEFACT_UV * np.hanning(50)[:, None]
    channels = [f"{name}_{element}_uv" for name in names for element in element_names(3)]
    header = f"# {SIMULATED_LABEL}\n{','.join(['time_s', SIMULATED_SWITCH, *channels])}"
    text = io.BytesIO()
    table = np.column_stack([time_s, switch, elements_uv])
    np.savetxt(
        text, table, ["%.3f", "%d", *["%.3f"] * len(channels)], ",", header=header, comments=""
    )
    write_atomically(path, text.getvalue(), durable=False)
    written = {"file": str(path), "sites": len(names), "presses": presses, "artefacts": len(spoilt)}
    return Outcome(
        {"simulated": True, **written},
        [Table.of_rows("simulate", [written], "Written")],
        {},
        [f"Next: tankctl eeg mrp {path} --invert"],
        label=SIMULATED_LABEL,
    )


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError as error:
        raise InputError(
            f"{path} cannot be used: {error.strerror}", "Give another path."
        ) from error


def _grid(rows: int, columns: int) -> tuple[list[str], Floats]:
    """Lay out sites round the vertex, in rows from front to back."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    step_rad = SITE_SPACING_MM / Head().radii_mm[-1]
    forward, right = step_rad * ((rows - 1) / 2 - row), step_rad * (column - (columns - 1) / 2)
    sites = [np.cos(forward) * np.sin(right), np.sin(forward), np.cos(forward) * np.cos(right)]
    return [f"r{r + 1}c{c + 1}" for r, c in zip(row, column, strict=True)], np.transpose(sites)


def _element_gains_uv(dipole: Dipole, sites: Floats) -> Floats:
    head = Head()
    rings_v = [head.ring_potential_v(dipole, sites, radius_mm) for radius_mm in RING_RADII_MM]
    return np.ravel(1e6 * np.column_stack([head.potential_v(dipole, sites), *rings_v]))


def _background_dipole(random: np.random.Generator) -> Dipole:
    place, moment = (vector / np.linalg.norm(vector) for vector in random.normal(size=(2, 3)))
    return Dipole(
        tuple(random.uniform(*BACKGROUND_RADII_MM) * place), tuple(BACKGROUND_NA_M * moment)
    )


def _background(random: np.random.Generator, samples: int) -> Floats:
    """Make noise of unit RMS whose power falls above 2 Hz."""
    white = random.normal(size=(BACKGROUND_DIPOLES, samples))
    coloured = signal.sosfilt(signal.butter(1, 2, fs=RATE_HZ, output="sos"), white)
    return np.asarray(coloured / coloured.std(axis=1, keepdims=True))


def _movements(onsets: Floats, samples: int) -> Floats:
    """Make a swing down just before each press and up just after it, to ±1."""
    widths = np.arange(-RATE_HZ // 2, RATE_HZ // 2 + 1) / (0.04 * RATE_HZ)
    impulses = np.bincount(onsets.astype(int), minlength=samples)
    return np.convolve(impulses, widths * np.exp((1 - widths**2) / 2), "same")
