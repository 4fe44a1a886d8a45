# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel: its profiles, and its forms for arrays and flowgraphs."""

from .channel import FadingChannel, fading_channel
from .profile import ChannelProfile

__all__ = ["ChannelProfile", "FadingChannel", "fading_channel"]
