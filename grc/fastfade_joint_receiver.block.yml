# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_joint_receiver
label: Joint Receiver
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: fastfade.comb_grid()
-   id: method
    label: Method
    dtype: string
    default: auto
    options: [auto, kalman-qr, sin-kalman, pilot-kalman, ls-sis, ls-lpi, lmmse-lpi, vsso,
        vsvo, bem-lmmse, cross-kalman, cross-hinf, serial-kalman, serial-hinf,
        yw-kalman, yw-hinf, lms, rls]
-   id: prior
    label: Prior
    dtype: raw
    default: None
-   id: settings
    label: Settings
    dtype: raw
    default: dict()
    hide: ${ 'none' if settings else 'part' }
-   id: training_data
    label: Training Data
    dtype: raw
    default: None
    hide: ${ 'part' if training_data is None else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'all' if method != 'auto' else 'part' }
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    hide: ${ 'all' if method != 'auto' else 'none' if live else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'all' if method != 'auto' else 'none' if live else 'all' }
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

outputs:
-   label: decisions
    dtype: complex
    vlen: ${ grid.data_len }
-   label: llrs
    dtype: float
    vlen: ${ grid.bit_len }
    optional: true
-   label: channel
    dtype: complex
    vlen: ${ antennas * grid.fft_len }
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
- ${ prior is None or isinstance(prior, fastfade.ChannelPrior) }
- ${ isinstance(settings, dict) }
- ${ fastfade.joint_receiver(grid, method, prior, training_data, antennas=antennas, **settings) is not None }

templates:
    imports: from gnuradio import fastfade
    make: fastfade.joint_receiver(${grid}, ${method}, ${prior}, ${training_data}, ${start_tag}, antennas=${antennas}, threads=${threads}, live=${live}, sample_rate=${sample_rate}, **${settings})
    callbacks:
    - set_method(${method}, ${prior}, **${settings})

documentation: |-
    Estimates the channel and detects the data of each OFDM symbol, in turn, by any of the methods. 'auto' needs to be told nothing.

    cells: from the OFDM Demodulator, or from the stock FFT block with Shift on. llrs: log(P(1) / P(0)) for each bit. channel: the response on each carrier. equalised: the data cells before the decision. Connect the outputs from the top, with no gap. A 'channel_report' tag tells each antenna's SNR, Doppler, delay spread and iterations.

    Grid: the ID of an OFDM Grid variable.

    Prior: the ID of a Channel Prior variable, or None to learn the channel's statistics from the signal.

    Settings: the method's own, such as dict(iterations=3, basis='prolate'). 'auto' works on 64 symbols at a time; dict(block_len=16) bounds that delay. Its iterations, basis_size and bandwidth trade accuracy for speed.

    Training Data: the data cells of the first symbols, a row for each. The methods from cross-kalman down need it, unless the pilots visit every carrier.

    Antennas: up to four on one clock, for 'auto'. The channel output holds one after the other.

    Threads and Live are for 'auto'. The output is the same for any number.

    Live: turn it on behind a radio, and give the Sample Rate of the OFDM symbols. Where the CPU is too slow, the block then sheds later passes, and next whole blocks, which come out as zeros. It logs how many.

    Start Tag: the key of a tag at the start of each burst. There the grid starts again, the training too, and the channel is forgotten.

file_format: 1
