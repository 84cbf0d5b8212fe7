"""The one reader of users' text files, in whatever encoding their programs saved them."""

import codecs
import logging
import re
from pathlib import Path

from tankctl.errors import InputError

# UTF-32's marks come first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]+")
# Latin-1, Greek and signs, whose UTF-8 bytes would be nonsense in Windows-1252.
_FROM_UTF8 = re.compile("[\u00a0-\u00ff\u0391-\u03c9\u2010-\u2212]")
_GUESSED_LETTER = re.compile("[À-ÖØ-öø-ÿŒœŠšŽž]")


def require_file(path: Path, max_bytes: int) -> None:
    """Refuse a path that is not a readable file within the size limit."""
    try:
        if not path.is_file():
            what = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {what}", "Check the path and its spelling.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}",
            "Check its permissions, and close any program that has it open.",
        ) from error
    if size > max_bytes:
        raise InputError(
            f"{path} has {size / 1e6:,.1f} MB, past the limit of {max_bytes / 1e6:,.0f} MB",
            "Check that it is the right file, or split it.",
        )


def read_text(path: Path, max_bytes: int) -> str:
    """Read a file's text, with no byte-order mark and every line ending as a newline."""
    require_file(path, max_bytes)
    try:
        text = _decode(path, path.read_bytes())
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text.rstrip("\0") or text == "\0":
        raise InputError(
            f"{path} is not text in UTF-8, UTF-16 or Windows-1252",
            "Check that it is the right file, and save it as UTF-8 text.",
        )
    # A power cut can leave zeros after the last line, and DOS tools a Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(path: Path, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400].rstrip(b"\0")
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is not None:
        # Not final: a file cut off inside a character keeps what is whole.
        return codecs.getincrementaldecoder(encoding)().decode(data, final=False)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    # Other code pages have other letters at these bytes, and nothing says which was meant.
    if "\0" not in text and (letter := _GUESSED_LETTER.search(text)):
        start = text.rfind("\n", 0, letter.start()) + 1
        logging.getLogger(__name__).warning(
            "Warning: %s is not UTF-8, so its encoding was guessed as Windows-1252. If %r reads "
            "wrongly, save the file as UTF-8.",
            path,
            text[max(start, letter.start() - 20) : letter.end() + 20].splitlines()[0],
        )
    return text


def _decode_legacy(data: bytes) -> str:
    """Decode Windows-1252, or UTF-8 into which another program has put a few such bytes."""
    text = data.decode("utf-8", errors="surrogateescape")
    if not _FROM_UTF8.search(text):
        return data.decode("cp1252")
    return _STRAY.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252"), text)
