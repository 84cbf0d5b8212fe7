"""The EEG formats that are read through MNE, which knows them by their extensions."""

from pathlib import Path

_FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".gdf": "GDF",
    ".set": "EEGLAB",
    ".vhdr": "BrainVision",
    ".vmrk": "BrainVision",
    ".ahdr": "BrainVision",
    ".fif": "FIF",
    ".cnt": "Neuroscan or ANT",
    ".cdt": "Curry",
    ".eeg": "Nihon Kohden",
    ".lay": "Persyst",
    ".nedf": "NEDF",
    ".nxe": "eXimia",
}


def format_of(path: Path) -> str | None:
    """Name a file's EEG format, or return None if it is not one for MNE."""
    suffix = ".fif" if path.name.endswith(".fif.gz") else path.suffix.lower()
    if suffix == ".eeg" and path.with_suffix(".vhdr").is_file():
        return "BrainVision"
    return _FORMATS.get(suffix)
