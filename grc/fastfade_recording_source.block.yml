# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_recording_source
label: Recording Source
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: format
    label: Format
    dtype: string
    default: auto
    options: [auto, cf32, sc16, sc8, cu8]
    option_labels: [From the file, cf32 (File Sink), sc16 (UHD), sc8 (HackRF), cu8 (RTL-SDR)]
-   id: sample_rate
    label: Sample Rate (0=file's)
    dtype: real
    default: '0'
-   id: channel
    label: Channel
    dtype: int
    default: '0'
    hide: ${ 'none' if channel else 'part' }
-   id: swap_iq
    label: Swap I and Q
    dtype: bool
    default: 'False'
    hide: ${ 'none' if swap_iq else 'part' }
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'none' if antennas > 1 else 'part' }

outputs:
-   dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ sample_rate >= 0 and channel >= 0 }
- ${ 1 <= antennas <= 4 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.recording_source(
            ${path},
            format=${format},
            sample_rate=${sample_rate},
            channel=${channel},
            swap_iq=${swap_iq},
            repeat=${repeat},
            antennas=${antennas})

documentation: |-
    Reads raw samples, a stereo WAV file, a SigMF recording or a SigMF archive. Integers are scaled to +-1.

    Format, Sample Rate: needed only where neither the metadata nor the name tells them. Any SigMF datatype, such as 'ci16_be', may be typed in.

    Antennas: an output for each of so many channels of the recording, from Channel on. With a file for each antenna, use a block for each.

    The first sample, and the first after each gap in a SigMF recording, is tagged with rx_rate, rx_freq and rx_time as far as they are known. A Packet Receiver follows these tags, and resamples as needed.

    The block does not throttle.

file_format: 1
