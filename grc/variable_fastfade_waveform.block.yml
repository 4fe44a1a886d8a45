# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_fastfade_waveform
label: OFDM Waveform
category: '[Fast Fade]'
flags: [show_id, python]

parameters:
-   id: path
    label: Description
    dtype: file_open
    default: packet-modem

value: ${ fastfade.Waveform.load(path) }

asserts:
- ${ fastfade.Waveform.load(path) is not None }

templates:
    imports: from gnuradio import fastfade
    var_make: self.${id} = ${id} = fastfade.Waveform.load(${path})

documentation: |-
    An OFDM signal of your own, from a description file. 'fastfade describe FILE' checks one and draws it.

    Description: the file's path, or an example's name: freedv-700d, freedv-datac1, packet-modem or scattered-pilots.

    Give the ID to a Frame Synchroniser, a Packet Receiver or a Packet Transmitter. The blocks after a Frame Synchroniser take ID.grid as their Grid. ID.sample_rate is the waveform's own rate.

    To describe a signal by arrays, put fastfade.Waveform(...) in a plain Variable.

file_format: 1
