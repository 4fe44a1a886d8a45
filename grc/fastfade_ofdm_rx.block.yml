# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_ofdm_rx
label: OFDM Receiver (Fast Fade)
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: cp_len
    label: Cyclic Prefix Length
    dtype: int
    default: '16'
-   id: packet_len_key
    label: Packet Length Tag Key
    dtype: string
    default: '"length"'
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: None
    hide: ${ 'part' if occupied_carriers is None else 'none' }
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: None
    hide: ${ 'part' if pilot_carriers is None else 'none' }
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: None
    hide: ${ 'part' if pilot_symbols is None else 'none' }
-   id: sync_word1
    label: Sync Word 1
    dtype: raw
    default: None
    hide: ${ 'part' if sync_word1 is None else 'none' }
-   id: sync_word2
    label: Sync Word 2
    dtype: raw
    default: None
    hide: ${ 'part' if sync_word2 is None else 'none' }
-   id: header_mod
    label: Header Modulation
    dtype: enum
    options: ['"BPSK"', '"QPSK"']
    option_labels: [BPSK, QPSK]
    option_attributes:
        bps: ['1', '2']
-   id: payload_mod
    label: Payload Modulation
    dtype: enum
    options: ['"BPSK"', '"QPSK"', '"8-PSK"']
    option_labels: [BPSK, QPSK, 8-PSK]
    option_attributes:
        bps: ['1', '2', '3']
-   id: scramble_bits
    label: Scramble Bits
    dtype: bool
    default: 'False'
    hide: part
-   id: log
    label: Log Debug Info
    dtype: bool
    default: 'False'
    hide: all
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '2e6'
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
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'none' if antennas > 1 else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 16 <= fft_len <= 32768 }
- ${ 0 <= cp_len <= fft_len }
- ${ 1 <= threads <= 32 }
- ${ 1 <= antennas <= 4 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.ofdm_rx(
            fft_len=${fft_len},
            cp_len=${cp_len},
            packet_length_tag_key=${packet_len_key},
            occupied_carriers=${occupied_carriers},
            pilot_carriers=${pilot_carriers},
            pilot_symbols=${pilot_symbols},
            sync_word1=${sync_word1},
            sync_word2=${sync_word2},
            bps_header=${header_mod.bps},
            bps_payload=${payload_mod.bps},
            scramble_bits=${scramble_bits},
            sample_rate=${sample_rate},
            live=${live},
            threads=${threads},
            antennas=${antennas})

documentation: |-
    Decodes what GNU Radio's OFDM Transmitter sends, through a channel that moves. It has the parameters, ports and tags of the stock OFDM Receiver: give it the transmitter's settings.

    Carriers and sync words of None are the transmitter's defaults, and a Sync Word 2 of () means that there is only one. The pilot symbols are not needed.

    Each packet is also tagged with snr_db, cfo_hz, doppler_hz and delay_spread_s, which Sample Rate scales.

    Antennas: an input for each of up to four antennas on one clock, such as the channels of a B210. They are decoded jointly, and antenna_snr_db has the SNR of each.

    Live: turn it on behind a radio, and give the Sample Rate. Where the CPU is too slow, the block then sheds later passes, and next the least promising frames, but never samples. It logs how many.

file_format: 1
