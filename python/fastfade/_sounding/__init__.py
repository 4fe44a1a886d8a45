# SPDX-License-Identifier: GPL-3.0-or-later
"""The measured channel: its form, its file, what follows from it, and its pictures."""
