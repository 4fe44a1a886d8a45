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
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: start_tag
    label: Start Tag
    dtype: string
    default: ''
    hide: ${ 'none' if start_tag else 'part' }

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   label: cells
    dtype: complex
    vlen: ${ grid.fft_len }
    multiplicity: ${ antennas }
-   label: pilots
    dtype: complex
    vlen: ${ grid.pilot_len }
    multiplicity: ${ antennas }
    optional: true

asserts:
- ${ isinstance(grid, fastfade.Grid) }
- ${ 1 <= antennas <= 4 }

templates:
    imports: from gnuradio import fastfade
    make: fastfade.ofdm_demodulator(${grid}, ${start_tag}, ${antennas})

documentation: |-
    Drops each symbol's prefix and takes a unitary FFT, with DC in the middle. The stream must start at the first sample of a prefix, or have a Start Tag on one: this block does not synchronise.

    pilots: the received pilot cells in the grid's order, padded with zeros where their number varies.

    Grid: the ID of an OFDM Grid variable.

    Antennas: up to four on one clock. The first one's tags count for all.

    Start Tag: the key of a tag at the start of each burst. There a symbol begins, and the grid starts again. What there is of an unfinished symbol is dropped.

file_format: 1
