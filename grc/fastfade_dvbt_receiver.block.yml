# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_dvbt_receiver
label: DVB-T Receiver
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: bandwidth
    label: Channel Width
    dtype: real
    default: '8e6'
    options: ['150e3', '333e3', '500e3', '1e6', '2e6', '5e6', '6e6', '7e6', '8e6']
    option_labels: [150 kHz, 333 kHz, 500 kHz, 1 MHz, 2 MHz, 5 MHz, 6 MHz, 7 MHz, 8 MHz]
-   id: sample_rate
    label: Sample Rate (0=tags)
    dtype: real
    default: '0'
-   id: frequency_offset
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_offset else 'part' }
-   id: method
    label: ICI Cancellation
    dtype: enum
    default: auto
    options: [auto, one-tap]
    option_labels: ['On', 'Off']
    hide: ${ 'part' if method == 'auto' else 'none' }
-   id: max_iterations
    label: Max Iterations (0=auto)
    dtype: int
    default: '0'
    hide: part
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    hide: ${ 'none' if live else 'part' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
-   id: keep_view
    label: Plot Ports
    dtype: bool
    default: 'False'
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'none' if antennas > 1 else 'part' }

inputs:
-   dtype: complex
    multiplicity: ${ antennas }

outputs:
-   label: ts
    dtype: byte
    optional: true
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: failed
    optional: true
-   domain: message
    id: symbols
    optional: true
    hide: ${ not keep_view }
-   domain: message
    id: channel
    optional: true
    hide: ${ not keep_view }
-   domain: message
    id: sounding
    optional: true
    hide: ${ not keep_view }

asserts:
- ${ bandwidth > 0 }
- ${ sample_rate == 0 or sample_rate >= 0.99 * bandwidth * 8 / 7 }
- ${ sample_rate == 0 or abs(frequency_offset) <= sample_rate / 2 }
- ${ 0 <= max_iterations <= 100 and 1 <= threads <= 32 }
- ${ 1 <= antennas <= 4 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.dvbt_receiver(
            bandwidth=${bandwidth},
            sample_rate=${sample_rate},
            frequency_offset=${frequency_offset},
            method='${method}',
            max_iterations=${max_iterations},
            live=${live},
            threads=${threads},
            keep_view=${keep_view},
            antennas=${antennas})
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency_offset(${frequency_offset})

documentation: |-
    Turns a DVB-T or DVB-H signal into its MPEG transport stream. It finds the mode (2k, 4k or 8k), guard interval, constellation and code rate in the signal. Hierarchical modes are not decoded.

    ts has the packets that Reed-Solomon passed, 188 bytes each; the others are dropped. pdus has the same packets in runs, with snr_db, cfo_hz, doppler_hz and more as metadata, and failed has an empty PDU for each run that was lost.

    Sample Rate: the input's, at least 8/7 of the channel width. The block resamples from it. 0 follows the rx_rate tags of a radio or a Recording Source, and with no tag means 8/7 of the width.

    Frequency Offset: where the signal lies, if the radio is tuned off centre on purpose.

    Max Iterations: bounds the passes over symbols that do not decode, and so the CPU time.

    Plot Ports: symbols suits a QT GUI Constellation Sink. channel is in dB, with a row of FFT-size values per OFDM symbol. sounding suits a Sounding Sink.

    Sample rate and offset may change while the flowgraph runs.

    Antennas: an input for each of up to four antennas on one clock, such as the channels of a B210. They are decoded jointly, and antenna_snr_db has the SNR of each.

    Live: turn it on behind a radio, and give the Sample Rate. Where the CPU is too slow, the block then sheds later passes, and next the least promising frames, but never samples. It logs how many.

file_format: 1
