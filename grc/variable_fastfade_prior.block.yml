# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_fastfade_prior
label: Channel Prior
category: '[Fast Fade]'
flags: [show_id, python]

parameters:
-   id: delays
    label: Delays (samples)
    dtype: real_vector
    default: '[0, 0.4, 1, 3.2, 4.6, 10]'
-   id: powers
    label: Powers (linear)
    dtype: real_vector
    default: '[0.19, 0.379, 0.239, 0.095, 0.06, 0.038]'
-   id: doppler
    label: Doppler (fdT)
    dtype: real
    default: '0.1'
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0.01'

value: ${ fastfade.ChannelPrior(delays, powers, doppler, noise_variance) }

asserts:
- ${ 1 <= len(delays) == len(powers) <= 256 }
- ${ min(powers) >= 0 and max(powers) > 0 }
- ${ 0 <= doppler <= 2 }
- ${ noise_variance >= 0 }

templates:
    imports: from gnuradio import fastfade
    var_make: self.${id} = ${id} = fastfade.ChannelPrior(${delays}, ${powers}, ${doppler}, ${noise_variance})
    callbacks:
    - self.set_${id}(fastfade.ChannelPrior(${delays}, ${powers}, ${doppler}, ${noise_variance}))

documentation: |-
    The statistics of a channel whose paths fade independently with a Jakes spectrum. The defaults are tu6 at 2 MS/s and 20 dB.

    Delays need not be whole. Doppler is the maximum shift times the symbol time, prefix included. Noise Variance is per cell, on the scale of the powers.

file_format: 1
