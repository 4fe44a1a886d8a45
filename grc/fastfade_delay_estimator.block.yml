# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_delay_estimator
label: Delay Estimator (MDL, ESPRIT)
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: fastfade.comb_grid()
-   id: symbols
    label: Symbols
    dtype: int
    default: '500'
-   id: paths
    label: Paths (0 for MDL)
    dtype: int
    default: '0'
-   id: start_tag
    label: Start Tag
    dtype: string
    default: ''
    hide: ${ 'none' if start_tag else 'part' }

inputs:
-   label: cells
    dtype: complex
    vlen: ${ grid.fft_len }

outputs:
-   domain: message
    id: paths
    optional: true

asserts:
- ${ isinstance(grid, fastfade.Grid) }
- ${ symbols >= 1 }
- ${ 0 <= paths < len(grid.pilot_carriers()) }

templates:
    imports: from gnuradio import fastfade
    make: fastfade.delay_estimator(${grid}, ${symbols}, ${paths}, ${start_tag})

documentation: |-
    Finds the number of paths by MDL, and their delays by ESPRIT, from evenly spaced pilots. After every so many Symbols it sends a dictionary: delays (in samples), powers, and noise_variance (noise and ICI).

    Paths that are less than a sample apart need some hundreds of symbols.

    Grid: the ID of an OFDM Grid variable.

    Start Tag: the key of a tag at the start of each burst. There the grid starts again.

file_format: 1
