# SPDX-License-Identifier: GPL-3.0-or-later
"""`python3 -m gnuradio.fastfade` is the `fastfade` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
