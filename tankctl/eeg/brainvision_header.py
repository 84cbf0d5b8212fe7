"""What MNE passes over in a BrainVision header: the length, the segments and the units."""

import re
from dataclasses import dataclass
from pathlib import Path

from tankctl.eeg.edf_header import as_written
from tankctl.errors import InputError

_SETTING = re.compile(r"^(\w+)[ \t]*=(.*)", re.MULTILINE)
_SECTION = re.compile(r"^\[(.*)\]", re.MULTILINE)
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


@dataclass(frozen=True)
class BrainVisionHeader:
    path: Path
    settings: dict[str, str]  # by keys in lower case

    @classmethod
    def read(cls, path: Path) -> "BrainVisionHeader":
        parts = _SECTION.split(path.read_text("latin-1"))
        settings = {
            key.lower(): as_written(value).strip()
            for section, text in zip(parts[1::2], parts[2::2], strict=True)
            if section.lower() in ("common infos", "binary infos", "channel infos")
            for key, value in _SETTING.findall(text)
        }
        return cls(path, settings)

    def unit(self, number: int) -> str:
        """Return the unit of a channel, counted from 1. The format's default is µV."""
        fields = self.settings.get(f"ch{number}", "").split(",")
        return "".join(fields[3:4]).strip() or "µV"

    def is_continuous(self, samples: int) -> bool:
        """Whether the data are one stretch as recorded, which a single segment also is."""
        is_segmented = self._word("segmentationtype") not in ("", "NOTSEGMENTED")
        is_one_stretch = not is_segmented or self._count("segmentdatapoints") == samples
        return is_one_stretch and self._word("averaged") != "YES"

    def check_length(self, data_path: Path, samples: int) -> list[str]:
        """Return a note on a data file of the wrong length, or refuse it if its channels shift."""
        stated = self._count("datapoints")
        if stated and stated != samples:
            problem = f"holds {samples:,} samples a channel, and the header says {stated:,}"
        elif not stated and self._has_odd_bytes(data_path):
            problem = "ends inside a sample, so it may be cut short"
        else:
            return []
        # MNE finds where each channel begins by dividing the file's size.
        if self._word("dataorientation") == "VECTORIZED":
            raise InputError(
                f"{self.path}: {data_path.name} {problem}. It keeps one channel after another "
                "(VECTORIZED), so the channels would be shifted",
                f"Copy {data_path.name} again, or export the recording again.",
            )
        return [f"{data_path.name} {problem}. Its whole samples were read."]

    def _has_odd_bytes(self, data_path: Path) -> bool:
        width = _SAMPLE_BYTES.get(self._word("binaryformat"))
        if self._word("dataformat") != "BINARY" or not width:
            return False
        # The data of an .ahdr header have one more channel than it lists.
        channels = self._count("numberofchannels") + (self.path.suffix == ".ahdr")
        return data_path.stat().st_size % (width * channels) > 0

    def _word(self, key: str) -> str:
        return self.settings.get(key, "").upper()

    def _count(self, key: str) -> int:
        return int(text) if (text := self._word(key)).isdecimal() else 0
