# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fastfade simulate` and `fastfade reproduce` run."""
