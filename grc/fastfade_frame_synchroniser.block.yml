# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_frame_synchroniser
label: Frame Synchroniser
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: fastfade.Waveform.load('packet-modem')
-   id: sample_rate
    label: Sample Rate (0=tags)
    dtype: real
    default: '0'
-   id: frequency_offset
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_offset else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: start_tag
    label: Start Tag
    dtype: string
    default: frame_start

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   label: symbols
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ isinstance(waveform, fastfade.Waveform) }
- ${ sample_rate >= 0 }
- ${ sample_rate == 0 or abs(frequency_offset) <= sample_rate / 2 }
- ${ 1 <= antennas <= 4 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.frame_synchroniser(
            ${waveform},
            sample_rate=${sample_rate},
            frequency_offset=${frequency_offset},
            start_tag=${start_tag},
            antennas=${antennas})
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency_offset(${frequency_offset})

documentation: |-
    Finds the frames of a described waveform in raw samples, and gives their OFDM symbols and nothing else: at the waveform's own rate, without carrier and clock offset. An OFDM Demodulator comes next.

    Waveform: the ID of an OFDM Waveform variable. The blocks after this one take ID.grid as their Grid.

    Sample Rate: the input's. The block resamples from it. 0 follows the rx_rate tags of a radio or a Recording Source, and with no tag means the waveform's own.

    Frequency Offset: where the signal lies, if the radio is tuned off centre on purpose, or in audio.

    Antennas: up to four on one clock, which are searched together.

    Start Tag: the key of a tag on each frame that does not follow on from the last. Give the same key to each of the blocks after this one.

    Every frame also has a tag 'frame', with its sample in the input, its cfo_hz and its clock_offset_ppm.

    Sample rate and offset may change while the flowgraph runs.

file_format: 1
