# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_qr_equaliser
label: QR Equaliser
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: fastfade.comb_grid()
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
-   id: detector
    label: Detector
    dtype: enum
    default: banded
    options: [banded, exact, sis, one-tap]
    option_labels: ['QR, banded', 'QR, exact', Successive cancellation, One tap]
-   id: bandwidth
    label: Bandwidth (carriers)
    dtype: int
    default: '15'
    hide: ${ 'none' if detector == 'banded' else 'all' }
-   id: noise_variance
    label: Least Noise Variance
    dtype: real
    default: '0'
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    hide: ${ 'none' if live else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if live else 'all' }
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
-   label: coeffs
    dtype: complex
    vlen: ${ antennas * basis_size * grid.fft_len }

outputs:
-   label: decisions
    dtype: complex
    vlen: ${ grid.data_len }
-   label: llrs
    dtype: float
    vlen: ${ grid.bit_len }
    optional: true
-   label: equalised
    dtype: complex
    vlen: ${ grid.data_len }
    optional: true

asserts:
- ${ 1 <= threads <= 32 }
- ${ not live or sample_rate > 0 }
- ${ isinstance(grid, fastfade.Grid) }
- ${ 1 <= antennas <= 4 }
- ${ 1 <= basis_size <= 12 }
- ${ 0 <= basis_doppler <= 2 }
- ${ 0 <= bandwidth <= 127 }
- ${ detector != 'exact' or grid.fft_len <= 1024 }
- ${ antennas == 1 or detector in ('banded', 'exact') }
- ${ noise_variance >= 0 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.qr_equaliser(
            ${grid},
            basis='${basis}',
            basis_size=${basis_size},
            basis_doppler=${basis_doppler},
            detector='${ 'qr' if detector in ('banded', 'exact') else detector }',
            bandwidth=${ "'exact'" if detector == 'exact' else bandwidth },
            noise_variance=${noise_variance},
            threads=${threads},
            live=${live},
            sample_rate=${sample_rate},
            antennas=${antennas},
            start_tag=${start_tag})
    callbacks:
    - set_settings(detector='${ 'qr' if detector in ('banded', 'exact') else detector }', bandwidth=${ "'exact'" if detector == 'exact' else bandwidth })
    - set_settings(noise_variance=${noise_variance})

documentation: |-
    Detects the data cells of each OFDM symbol free of inter-carrier interference (ICI), given the channel from a Kalman BEM Estimator with the same Basis Size. The estimator's basis comes with its coefficients, in a tag, and overrides the one that is set here.

    Banded QR treats the ICI within Bandwidth carriers exactly, and cancels the rest with its decisions: 7 suits QPSK, and 15 dense constellations. Exact QR takes an FFT length of up to 1024.

    llrs: log(P(1) / P(0)) for each bit, scaled by the error that the estimator's Auto method reports, else by the noise that is measured in each symbol, or by Least Noise Variance where that is larger. equalised: the data cells before the decision. Connect the outputs from the top, with no gap.

    Grid: the ID of an OFDM Grid variable.

    Antennas: as in the estimator. QR solves them together.

    Threads: the output is the same for any number.

    Live: turn it on behind a radio, and give the Sample Rate of the OFDM symbols. Where the CPU is too slow, the block then sheds later passes, and next whole symbols, which come out as zeros. It logs how many.

    Start Tag: the key of a tag at the start of each burst. There the grid starts again.

file_format: 1
