# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers, their stages and their settings, on NumPy arrays."""
