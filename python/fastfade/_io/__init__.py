# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples come from and where results go: recordings, radios and output files."""
