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
-   id: method
    label: Method
    dtype: enum
    default: auto
    options: [auto, pilot-kalman]
    option_labels: [Auto, The paper's filter]
    hide: ${ 'all' if ar_order else 'none' }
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
    default: '5'
-   id: basis_doppler
    label: Basis Doppler (fdT)
    dtype: real
    default: '0.3'
    hide: ${ 'none' if basis in ('prolate', 'karhunen-loeve') else 'all' }
# Flowgraphs from release baff5b4 have no method, but all have an order: so an order selects the filter.
-   id: ar_order
    label: Paper's Filter of AR Order
    dtype: int
    default: '0'
    hide: ${ 'none' if ar_order else 'part' }
-   id: ici_covariance
    label: ICI as Noise
    dtype: bool
    default: 'True'
    hide: ${ 'part' if ar_order or method != 'auto' else 'all' }
-   id: iterations
    label: Max Iterations
    dtype: int
    default: '20'
    hide: ${ 'all' if ar_order or method != 'auto' else 'none' }
-   id: block_len
    label: Block Length (0=auto)
    dtype: int
    default: '0'
    hide: ${ 'all' if ar_order or method != 'auto' else 'part' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'all' if ar_order or method != 'auto' else 'part' }
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    hide: ${ 'all' if ar_order or method != 'auto' else 'none' if live else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'all' if ar_order or method != 'auto' else 'none' if live else 'all' }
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
-   label: cells
    dtype: complex
    vlen: ${ grid.fft_len }
    multiplicity: ${ antennas }
-   label: decisions
    dtype: complex
    vlen: ${ grid.data_len }
    optional: true

outputs:
-   label: coeffs
    dtype: complex
    vlen: ${ antennas * basis_size * grid.fft_len }
-   label: channel
    dtype: complex
    vlen: ${ antennas * grid.fft_len }
    optional: true

asserts:
- ${ 1 <= threads <= 32 }
- ${ not live or sample_rate > 0 }
- ${ isinstance(grid, fastfade.Grid) }
- ${ 1 <= antennas <= 4 }
- ${ prior is None or isinstance(prior, fastfade.ChannelPrior) }
- ${ 1 <= basis_size <= 12 }
- ${ 0 <= basis_doppler <= 2 }
- ${ 1 <= iterations <= 100 and 0 <= block_len <= 128 }
- ${ 0 <= ar_order <= 8 }
- ${ antennas == 1 or (method == 'auto' and not ar_order) }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.kalman_bem_estimator(
            ${grid},
            ${prior},
            basis='${basis}',
            basis_size=${basis_size},
            basis_doppler=${basis_doppler},
        % if str(method) == 'auto' and str(ar_order) == '0':
            method='auto',
            iterations=${iterations},
            block_len=${block_len} or None,
            threads=${threads},
            live=${live},
            sample_rate=${sample_rate},
        % else:
            method='pilot-kalman',
            ar_order=${ar_order} or None,
            ici_covariance=${ici_covariance},
        % endif
            antennas=${antennas},
            start_tag=${start_tag})
    callbacks:
    - set_prior(${prior})

documentation: |-
    Tracks how the channel moves within and between OFDM symbols, for a QR Equaliser.

    cells: from the OFDM Demodulator, or from the stock FFT block with Shift on. coeffs: for the QR Equaliser, whose Basis Size must be the same. channel: the response on each carrier.

    Grid: the ID of an OFDM Grid variable.

    Method: Auto learns the channel from pilots and data alike, 64 symbols at a time, and tells the equaliser its error. The paper's filter sees only the pilots, or an earlier QR Equaliser's output on 'decisions', which Auto does not need.

    Paper's Filter of AR Order: 1 to 8 selects the paper's filter, with that order. 0 leaves the choice to Method, where the filter has order 1.

    Prior: the ID of a Channel Prior variable, or None to learn the channel's statistics from the signal. The paper's filter then holds back the first 64 symbols.

    Basis Size: with Auto, 5 suits fdT up to 0.5 and 7 up to 1. With the paper's filter, 3 suits fdT up to 0.3, 4 up to 0.5, and 6 up to 1.

    Antennas: up to four on one clock, for Auto. Each output holds one after the other.

    Max Iterations: fewer are faster, and leave more errors in fast fading. Block Length: the symbols that Auto works on together, which is its delay. Below 16 it costs more, and uses one thread.

    Threads: the output is the same for any number.

    Live: turn it on behind a radio, and give the Sample Rate of the OFDM symbols. Where the CPU is too slow, the block then sheds later passes, and next whole blocks, which come out as zeros. It logs how many.

    Start Tag: the key of a tag at the start of each burst. There the grid starts again, and the channel is forgotten.

file_format: 1
