# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_kalman_bem_estimator
label: Kalman BEM Estimator
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: fastfade.comb_grid()
-   id: prior
    label: Prior
    dtype: raw
    default: None
-   id: basis
    label: Basis
    dtype: enum
    default: polynomial
    options: [polynomial, exponential, oversampled, prolate, karhunen-loeve]
    option_labels: [Polynomial, Complex exponential, Oversampled exponential, Prolate spheroidal, Karhunen-Loeve]
-   id: basis_size
    label: Basis Size
    dtype: int
    default: '3'
-   id: basis_doppler
    label: Basis Doppler (fdT)
    dtype: real
    default: '0.3'
    hide: ${ 'none' if basis in ('prolate', 'karhunen-loeve') else 'all' }
-   id: ar_order
    label: AR Order
    dtype: int
    default: '1'
    hide: part
-   id: ici_covariance
    label: ICI as Noise
    dtype: bool
    default: 'True'
    hide: part
-   id: start_tag
    label: Start Tag
    dtype: string
    default: ''
    hide: ${ 'none' if start_tag else 'part' }

inputs:
-   label: cells
    dtype: complex
    vlen: ${ grid.fft_len }
-   label: decisions
    dtype: complex
    vlen: ${ grid.data_len }
    optional: true

outputs:
-   label: coeffs
    dtype: complex
    vlen: ${ basis_size * grid.fft_len }
-   label: channel
    dtype: complex
    vlen: ${ grid.fft_len }
    optional: true

asserts:
- ${ isinstance(grid, fastfade.Grid) }
- ${ prior is None or isinstance(prior, fastfade.ChannelPrior) }
- ${ 1 <= basis_size <= 12 }
- ${ 0 <= basis_doppler <= 2 }
- ${ 1 <= ar_order <= 8 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.kalman_bem_estimator(
            ${grid},
            ${prior},
            basis='${basis}',
            basis_size=${basis_size},
            basis_doppler=${basis_doppler},
            ar_order=${ar_order},
            ici_covariance=${ici_covariance},
            start_tag=${start_tag})
    callbacks:
    - set_prior(${prior})

documentation: |-
    Tracks how each path's gain moves within and between OFDM symbols, from the pilots. With an earlier QR Equaliser's output on 'decisions' it uses every cell, and refines that stage.

    cells: from the OFDM Demodulator, or from the stock FFT block with Shift on. coeffs: for the QR Equaliser, whose basis must be the same. channel: the response on each carrier.

    Grid: the ID of an OFDM Grid variable.

    Prior: the ID of a Channel Prior variable, or None to learn the channel's statistics from the signal. Learning holds back the first 64 symbols.

    Basis Size: 3 suits fdT up to 0.3, 4 up to 0.5, and 6 up to 1.

    Start Tag: the key of a tag at the start of each burst. There the grid starts again, and the channel is forgotten.

file_format: 1
