# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets delivered over long echoes, gain steps, fdT 1 and Doppler lines, in three draws."""

from reference.hard_channels import LINKS, delivered

if __name__ == "__main__":
    for name in LINKS:
        shares = (f"{100 * delivered(name, 300, seed):.1f}" for seed in (701, 702, 703))
        print(f"| {name} | {', '.join(shares)}% |", flush=True)
