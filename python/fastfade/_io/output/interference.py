# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver removed from its samples, in words and as fields."""

from typing import Any

_MOST_NAMED = 3


def interferer_words(interferer: Any) -> str:
    """Such as "a tone at +220 kHz (+10 dB)"."""
    width_hz = interferer.bandwidth_hz
    kind = f"a signal {_hertz(width_hz, '.2g')} wide" if width_hz else "a tone"
    return f"{kind} at {_hertz(interferer.frequency_hz, '+.4g')} ({interferer.power_db:+.0f} dB)"


def _hertz(value: float, style: str) -> str:
    rounded = float(format(value, style))
    scale, unit = next(
        each for each in ((1e6, "MHz"), (1e3, "kHz"), (0, "Hz")) if abs(rounded) >= each[0]
    )
    return f"{rounded / (scale or 1):{'+' if '+' in style else ''}g} {unit}"


def removal_words(found: Any) -> str:
    """For an `Interference`; empty where there was none."""
    parts = [interferer_words(each) for each in found.interferers[:_MOST_NAMED]]
    if (more := len(found.interferers) - _MOST_NAMED) > 0:
        parts.append(f"{more} more interferer(s)")
    if found.blanked_samples:
        parts.append(f"impulses on {found.blanked_samples} sample(s)")
    if found.iq_image_db is not None:
        parts.append(f"an IQ image ({found.iq_image_db:+.0f} dB)")
    return f"removed {', '.join(parts)}" if parts else ""


def interference_fields(found: Any) -> dict[str, Any]:
    """Only for what was found, and named as in a PDU."""
    fields: dict[str, Any] = {}
    if interferers := found.interferers:
        fields |= {
            "interferers": len(interferers),
            "interferer_hz": round(interferers[0].frequency_hz, 1),
            "interferer_bandwidth_hz": round(interferers[0].bandwidth_hz, 1),
            "interferer_db": round(interferers[0].power_db, 1),
        }
    if found.blanked_samples:
        fields["blanked_samples"] = found.blanked_samples
    if found.iq_image_db is not None:
        fields["iq_image_db"] = round(found.iq_image_db, 1)
    return fields
