"""Finding and loading protocols and rig files."""

import difflib
from pathlib import Path

from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.config.toml_file import read_toml
from tankctl.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# Inside the package when installed from a wheel, beside it in a checkout.
SHIPPED = (_PACKAGE if (_PACKAGE / "protocols").is_dir() else _PACKAGE.parent) / "protocols"


def shipped_protocols() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load_protocol(protocol: str | Path | Protocol) -> Protocol:
    """Read a protocol from a path, or by the name of a shipped one."""
    if isinstance(protocol, Protocol):
        return protocol
    path = Path(protocol)
    shipped = shipped_protocols()
    try:
        is_file = path.is_file()
    except OSError:
        is_file = False
    if not is_file:
        if str(protocol) not in shipped:
            close = difflib.get_close_matches(str(protocol), shipped, n=1)
            raise InputError(
                f"{protocol} is neither a file nor a shipped protocol",
                f"Did you mean {close[0]}?"
                if close
                else f"Give a protocol file's path, or one of: {', '.join(shipped)}.",
            )
        path = SHIPPED / f"{protocol}.toml"
    return read_toml(path, Protocol, _named_after(path))


def load_rig(rig: str | Path | Rig) -> Rig:
    """Read a rig file."""
    return rig if isinstance(rig, Rig) else read_toml(Path(rig), Rig, _named_after(Path(rig)))


def _named_after(path: Path) -> dict[str, str]:
    return {"name": path.stem.encode(errors="replace").decode()[:200]}
