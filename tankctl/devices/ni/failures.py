"""What nidaqmx raises is turned here into errors that say what to do."""

from collections.abc import Callable
from typing import TypeVar

import grpc
from nidaqmx import errors

from tankctl.errors import DaqFault, InputError, TankctlError

T = TypeVar("T")

RESERVED = -50103
UNSUPPORTED_PROPERTY = (-200452, -200197)

_CABLE = "Check its USB cable and power, and avoid hubs."
_BUSY = "Close other programs, or lower daq.rate_hz."
_LISTENS_ON_IPV6 = (
    ' NI\'s server listens only on [::1] by default: on its own computer, use "[::1]:{port}"; '
    'from another, set "address" in its server_config.json.'
)
_FAULTS = {
    (RESERVED,): (
        "another program has reserved the device",
        "Close that program, such as an NI MAX test panel or LabVIEW.",
    ),
    (-200279,): ("samples were overwritten before they were read", _BUSY),
    (-200361,): ("the device's memory overflowed", "Give it a USB port of its own. " + _BUSY),
    (-200284,): ("the samples did not arrive in time", _CABLE),
    (-200290, -200621, -200018): ("the outputs ran out of data and stopped", _BUSY),
    (-88705, -88708, -88709, -200045, -200220, -200324, -201003): (
        "the device was removed or reset, or does not answer",
        _CABLE,
    ),
    (-50405, -50808): ("a USB transfer failed", _CABLE),
    (-200088,): (
        "its task was ended from outside",
        "Check that the gRPC server stays up and that nothing else uses this rig.",
    ),
}
_BAD_SETTINGS = {
    (-200170, -200489): (
        "a channel does not exist or is used twice",
        "Correct the channel names in the rig file's [daq] table.",
    ),
    (-200081,): ("the rate is too high for so many channels", "Lower daq.rate_hz."),
    (-200561,): ("the drive is past the outputs' range", "Lower drive.amplitude_vpp."),
    (-200077,): (
        "the device cannot take a setting",
        "Check daq.terminal, the ranges, daq.rate_hz and drive.amplitude_vpp against its manual.",
    ),
}


def explain(error: Exception, doing: str, server: str | None) -> TankctlError:
    """Make the error to report; `doing` completes "The DAQ failed while ..."."""
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return InputError(
            "The NI-DAQmx driver is not installed on this computer",
            "Install it from ni.com/downloads or with `python -m nidaqmx installdriver` (Windows "
            "and Linux), or set daq.server. To try tankctl without hardware, use --emulate.",
        )
    if isinstance(error, errors.RpcError):
        silent = error.rpc_code == grpc.StatusCode.DEADLINE_EXCEEDED
        what = "stopped answering" if silent else f"failed ({error.description})"
        remedy = "Check that it is running and that daq.server gives its address."
        if error.rpc_code == grpc.StatusCode.UNAVAILABLE:
            remedy += _LISTENS_ON_IPV6.format(port=str(server).rpartition(":")[2])
        return DaqFault(f"The DAQ server at {server} {what} while {doing}", remedy)
    code = getattr(error, "error_code", None)
    detail = one_line(str(error).partition("Status Code:")[0])
    for kind, table in ((DaqFault, _FAULTS), (InputError, _BAD_SETTINGS)):
        for codes, (cause, remedy) in table.items():
            if code in codes:
                return kind(f"The DAQ failed while {doing}: {cause} ({code}: {detail})", remedy)
    return DaqFault(
        f"The DAQ failed while {doing} ({code}: {detail})",
        "Run the device's self-test in NI MAX, then reconnect it.",
    )


def is_known_fault(error: errors.DaqError) -> bool:
    """Whether the device or its link has failed, as opposed to refusing a setting."""
    return any(error.error_code in codes for codes in _FAULTS)


def one_line(text: object) -> str:
    return " ".join(str(text).split())


def if_supported(call: Callable[[], T]) -> T | None:
    """Return the call's result, or None where the device or its server lacks the feature."""
    try:
        return call()
    except errors.DaqError as error:
        if error.error_code not in UNSUPPORTED_PROPERTY:
            raise
    except errors.RpcError as error:
        if error.rpc_code != grpc.StatusCode.UNIMPLEMENTED:
            raise
    return None
