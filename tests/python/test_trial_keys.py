# SPDX-License-Identifier: GPL-3.0-or-later
"""A stored trial is found by what its user stated, on any processor."""

import dataclasses
import json

import numpy as np
import pytest
from gnuradio.fastfade import ChannelProfile, Waveform
from gnuradio.fastfade._experiments.described_link import DescribedLink
from gnuradio.fastfade._experiments.journal import Journal
from gnuradio.fastfade._experiments.links import Counts
from gnuradio.fastfade._experiments.released_keys import find_released_keys
from modem import ROOT
from release.profile_keys import link

RELEASE = ROOT / "tests/release/2884cad"
RELEASED_KEYS = json.loads((RELEASE / "profile-keys.json").read_text())
SEQUENCES = Waveform.load(RELEASE / "descriptions/sequences.yml")


def described(**changes):
    waveform = Waveform(**SEQUENCES._arguments() | changes)
    signal = (1e6, 0.0, 0.0, 0, "qpsk", 64, 16, waveform, "1", 20, 3)
    return DescribedLink("auto", 0.1, 9.0, ChannelProfile.named("tu6"), *signal)


def test_keys_never_change():
    keys = [each.key for each in (link("tu6"), link("tdl-d"), link("hst"), described())]
    assert keys == [
        "b48269242919df224218",
        "fe4b6a53c28664fc8615",
        "71709f23d1331aa1a8d7",
        "1d8ceab58701fb846d33",
    ]


def test_the_last_bit_of_what_is_computed_changes_no_key():
    nudged = link("tdl-a")
    nudged.profile.powers = np.nextafter(nudged.profile.powers, 1)
    assert nudged.key == link("tdl-a").key
    known = SEQUENCES.known
    assert described(known=known - (known != 0) * 1e-16j).key == described().key


def test_whatever_is_stated_changes_the_key():
    tables = [([0, 1e-6], [0, -3]), ([0, 1e-6], [0, -3.01]), ([0, 2e-6], [0, -3])]
    tables += [(*tables[0], "flat"), (*tables[0], "jakes", [1, 2]), (*tables[0], "jakes", [2, 2])]
    links = [dataclasses.replace(link("tu6"), profile=ChannelProfile(*each)) for each in tables]
    links += [dataclasses.replace(links[0], seed=1), dataclasses.replace(links[0], antennas=2)]
    links += [described(), described(known=SEQUENCES.known * 1.001), described(max_offset=1e4)]
    links += [described(constellation=each) for each in ("bpsk", [1, -1], [-1, 1])]
    assert len({each.key for each in links}) == len(links)


@pytest.mark.parametrize("processor", RELEASED_KEYS)
def test_released_trials_of_every_profile_are_found(processor):
    for name, key in RELEASED_KEYS[processor].items():
        assert set(find_released_keys([link(name)], {key})) == {key}, name


def test_a_released_sweep_that_moved_and_grew_resumes(tmp_path):
    keys = [each["tu6"] for each in RELEASED_KEYS.values()]
    assert len(set(keys)) == 2
    lines = [["0.1.0", key, number, 7, 10, None] for number, key in enumerate([*keys, "other"])]
    (path := tmp_path / "trials").write_text(
        "\n".join(map(json.dumps, [{"fastfade_trials": 1}, *lines]))
    )
    new, old = dataclasses.replace(link("tu6"), snr_db=0.0), link("tu6")
    Journal(path, [new, old]).add(old.key, 2, Counts(1, 10))
    trials = Journal(path, [new, old]).trials
    assert [each.counts.errors for each in trials[old.key].values()] == [7, 7, 1]
    assert not trials[new.key]
