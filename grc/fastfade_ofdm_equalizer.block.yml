# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_ofdm_equalizer
label: Tracking Equalizer
category: '[Fast Fade]'
flags: [show_id, python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: cp_len
    label: Cyclic Prefix Length
    dtype: int
    default: '16'
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: ()
    hide: ${ 'none' if occupied_carriers else 'part' }
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: ()
    hide: ${ 'none' if pilot_carriers else 'part' }
-   id: payload_mod
    label: Modulation
    dtype: enum
    default: '"QPSK"'
    options: ['"BPSK"', '"QPSK"', '"8-PSK"']
    option_labels: [BPSK, QPSK, 8-PSK]
    option_attributes:
        bps: ['1', '2', '3']
-   id: symbols_skipped
    label: Symbols Skipped
    dtype: int
    default: '1'
value: ${ fastfade.ofdm_equalizer(fft_len, cp_len, occupied_carriers or None, pilot_carriers or None, int(payload_mod.bps), symbols_skipped) }

asserts:
- ${ 16 <= fft_len <= 32768 }
- ${ 0 <= cp_len <= fft_len }
- ${ 0 <= symbols_skipped <= 16 }

templates:
    imports: from gnuradio import fastfade
    var_make: |-
        self.${id} = ${id} = fastfade.ofdm_equalizer(${fft_len}, ${cp_len}, ${occupied_carriers} or None, ${pilot_carriers} or None, ${payload_mod.bps}, ${symbols_skipped})

documentation: |-
    Our channel tracker and ICI canceller as the Equalizer of GNU Radio's OFDM Frame Equalizer. In a hand-built receiver such as rx_ofdm.grc, put it in place of the payload_equalizer variable.

    Symbols Skipped is 1 for the payload after a one-symbol header, and 0 for the header. Empty carriers are the OFDM Transmitter's defaults. Each OFDM Frame Equalizer needs one of its own.

file_format: 1
