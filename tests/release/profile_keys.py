# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the key of a trial on each standard profile, by the build that is on the path.

2884cad/profile-keys.json holds that release's, from NumPy 1.24 with and without AVX-512.
"""

import json

from gnuradio.fastfade import ChannelProfile
from gnuradio.fastfade._experiments.links import GridLink


def link(profile):
    signal = (2e6, 0.0, 0.0, 0, "qpsk", 128, 16, 4, 1, 400, 100, "learned")
    return GridLink("auto", 0.3, 10.0, ChannelProfile.named(profile), *signal)


if __name__ == "__main__":
    print(json.dumps({name: link(name).key for name in ChannelProfile.names()}))
