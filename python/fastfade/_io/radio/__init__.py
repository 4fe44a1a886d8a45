# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and tuning a radio, through UHD or SoapySDR. Each is imported only where it is used."""

from collections.abc import Sequence
from typing import Any

from .interface import Radio
from .plan import Plan, Request
from .readback import set_up

__all__ = ["Plan", "Radio", "Request", "as_radio", "open_radio", "set_up"]


def open_radio(device: str, *, transmit: bool, channels: Sequence[int] = (0,)) -> Radio:
    """`device` is "uhd", "uhd:ARGS", a SoapySDR driver's name, or its arguments with `driver=`."""
    if not (device := device.strip()):
        raise ValueError("--device needs a value, such as uhd, uhd:type=b200 or hackrf")
    name = device.partition(",")[0]
    if (driver := name.partition(":")[0]) in ("uhd", "usrp"):
        arguments, is_usrp = device[len(driver) + 1 :], True
    elif "=" in name:
        arguments, is_usrp = device, "driver=" not in device
    else:
        arguments, is_usrp = f"driver={device}", False
    try:
        radio: Radio = _kind(is_usrp).open(arguments, transmit, channels)
    except (RuntimeError, LookupError, ImportError) as error:
        reason = " ".join(str(error).split())[:200]
        check = "uhd_find_devices" if is_usrp else "SoapySDRUtil --find"
        raise OSError(
            f"cannot open the radio {device} ({reason}). Is it plugged in and its driver "
            f"installed? `{check}` should list it"
        ) from None
    return radio


def as_radio(block: Any, channels: int, arguments: str) -> Radio:
    """A source or sink that is open already, with so many channels and these device arguments."""
    is_usrp = hasattr(block, "get_samp_rates")
    if not is_usrp and not hasattr(block, "get_sample_rate_range"):
        raise ValueError(f"radio must be a UHD or Soapy block, not {type(block).__name__}")
    radio: Radio = _kind(is_usrp)(block, channels, arguments)
    return radio


def _kind(is_usrp: bool) -> Any:
    if is_usrp:
        from .usrp import Usrp

        return Usrp
    from .soapy import SoapyRadio

    return SoapyRadio
