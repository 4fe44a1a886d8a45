# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_packet_receiver
label: Packet Receiver
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: enum
    default: comb128
    options: [comb128, comb512, comb2048, 80211a, 80211p, gr-ofdm, lte, described]
    option_labels: [comb128 (2 MS/s), comb512 (8 MS/s), comb2048 (20 MS/s), 802.11a/g (20 MS/s),
        802.11p (10 MS/s), OFDM Transmitter's (2 MS/s), LTE downlink, Your own]
-   id: description
    label: OFDM Waveform
    dtype: raw
    default: None
    hide: ${ 'none' if waveform == 'described' else 'all' }
-   id: rnti
    label: RNTI (0=broadcasts)
    dtype: int
    default: '0'
    hide: ${ 'none' if waveform == 'lte' else 'all' }
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [bpsk, qpsk, 8psk]
    option_labels: [BPSK, QPSK, 8PSK]
    hide: ${ 'none' if waveform == 'gr-ofdm' else 'all' }
-   id: scramble
    label: Scramble
    dtype: bool
    default: 'False'
    hide: ${ 'part' if waveform == 'gr-ofdm' else 'all' }
-   id: sample_rate
    label: Sample Rate (0=tags)
    dtype: real
    default: '0'
-   id: frequency_offset
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_offset else 'part' }
-   id: bandwidth
    label: Bandwidth (0=own)
    dtype: real
    default: '0'
    hide: ${ 'none' if bandwidth else 'part' }
-   id: keep_view
    label: Plot Ports
    dtype: bool
    default: 'False'
    hide: part
-   id: method
    label: Method
    dtype: string
    default: auto
    hide: ${ 'part' if method == 'auto' else 'none' }
-   id: max_iterations
    label: Max Iterations (0=auto)
    dtype: int
    default: '0'
    hide: part
-   id: clean
    label: Remove Interference
    dtype: bool
    default: 'True'
    hide: ${ 'part' if clean else 'none' }
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    hide: ${ 'none' if live else 'part' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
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
-   label: bytes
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
- ${ sample_rate >= 0 and bandwidth >= 0 }
- ${ waveform != 'described' or isinstance(description, fastfade.Waveform) }
- ${ sample_rate == 0 or waveform in ('described', 'lte') or sample_rate >= 0.99 * (bandwidth or dict(comb512=8e6, comb2048=20e6).get(waveform, 5e6 if '80211' in waveform else 2e6)) }
- ${ sample_rate == 0 or abs(frequency_offset) <= sample_rate / 2 }
- ${ 0 <= rnti <= 0xFFF3 }
- ${ max_iterations >= 0 and threads >= 1 }
- ${ 1 <= antennas <= 4 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.packet_receiver(
        % if str(waveform) == 'described':
            ${description},
        % elif str(waveform) == 'lte':
            fastfade.Lte(${rnti} or None),
        % else:
            '${waveform}',
        % endif
            modulation='${modulation}',
            scramble=${scramble},
            sample_rate=${sample_rate},
            frequency_offset=${frequency_offset},
            bandwidth=${bandwidth},
            keep_view=${keep_view},
            method=${method},
            max_iterations=${max_iterations},
            clean=${clean},
            live=${live},
            threads=${threads},
            length_tag=${length_tag},
            antennas=${antennas})
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency_offset(${frequency_offset})

documentation: |-
    Finds and decodes frames. It is told nothing of the channel, and takes any amplitude, a DC offset, and carrier and clock offset.

    pdus has the good frames and failed the others, each with snr_db, cfo_hz, doppler_hz, delay_spread_s and more as metadata. 802.11 frames come without their FCS, as gr-ieee802-11 gives them. bytes has the good payloads as a tagged stream.

    Waveform: for Your own, give the ID of an OFDM Waveform variable. Where it names no CRC, every frame is good, and its payload is its bits.

    LTE downlink: it finds every cell, and gives its MIB and system information, with kind, cell_id, sfn and subframe as metadata. RNTI adds the blocks of one identity, in a test cell of your own. With a Sample Rate of 0, give the Bandwidth of the widest cell, or only its MIB is read.

    Sample Rate: the input's. The block resamples from it. 0 follows the rx_rate tags of a radio or a Recording Source, and with no tag means one sample per FFT bin.

    Frequency Offset: where the signal lies, if the radio is tuned off centre on purpose.

    Bandwidth: where the waveform runs at another rate than its own, such as 5e6 for a 5 MHz 802.11 channel.

    Plot Ports: symbols suits a QT GUI Constellation Sink, and channel, in dB with a row of FFT-size values per OFDM symbol, a QT GUI Time Raster Sink. sounding suits a Sounding Sink.

    rx_time and rx_freq tags give each frame its time and frequency. After an overflow or a retune the search begins anew.

    Sample rate and offset may change while the flowgraph runs.

    Antennas: an input for each of up to four antennas on one clock, such as the channels of a B210. They are decoded jointly, and antenna_snr_db has the SNR of each.

    Remove Interference: takes out narrowband interferers, impulses and the image of IQ imbalance first.

    Live: turn it on behind a radio, and give the Sample Rate. Where the CPU is too slow, the block then sheds later passes, and next the least promising frames, but never samples. It logs how many.

file_format: 1
