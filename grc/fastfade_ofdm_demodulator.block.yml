# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_ofdm_demodulator
label: OFDM Demodulator
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: fastfade.comb_grid()
-   id: start_tag
    label: Start Tag
    dtype: string
    default: ''
    hide: ${ 'none' if start_tag else 'part' }

inputs:
-   label: in
    dtype: complex

outputs:
-   label: cells
    dtype: complex
    vlen: ${ grid.fft_len }
-   label: pilots
    dtype: complex
    vlen: ${ max(1, *(len(grid.pilot_carriers(n)) for n in range(grid.period))) }
    optional: true

asserts:
- ${ isinstance(grid, fastfade.Grid) }

templates:
    imports: from gnuradio import fastfade
    make: fastfade.ofdm_demodulator(${grid}, ${start_tag})

documentation: |-
    Drops each symbol's prefix and takes a unitary FFT, with DC in the middle. The stream must start at the first sample of a prefix: this block does not synchronise.

    pilots: the received pilot cells in the grid's order, padded with zeros where their number varies.

    Grid: the ID of an OFDM Grid variable.

    Start Tag: the key of a tag at the start of each burst. There the grid starts again.

file_format: 1
