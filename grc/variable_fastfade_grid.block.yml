# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_fastfade_grid
label: OFDM Grid
category: '[Fast Fade]'
flags: [show_id, python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '128'
-   id: cp_len
    label: Prefix Length
    dtype: raw
    default: '16'
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam, own]
    option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM, 256-QAM, Own constellation]
-   id: constellation
    label: Constellation
    dtype: raw
    default: '[-1, 1]'
    hide: ${ 'none' if modulation == 'own' else 'all' }
-   id: layout
    label: Layout
    dtype: enum
    default: comb
    options: [comb, lists]
    option_labels: [Evenly spaced pilots, Lists of carriers]
-   id: spacing
    label: Pilot Spacing
    dtype: int
    default: '4'
    hide: ${ 'none' if layout == 'comb' else 'all' }
-   id: cluster
    label: Pilot Cluster
    dtype: raw
    default: None
    hide: ${ 'part' if layout == 'comb' else 'all' }
-   id: step
    label: Pilot Step
    dtype: int
    default: '0'
    hide: ${ 'part' if layout == 'comb' else 'all' }
-   id: guard
    label: Guard Carriers
    dtype: int
    default: '0'
    hide: ${ 'none' if layout == 'comb' else 'all' }
-   id: dc_null
    label: DC Null
    dtype: bool
    default: 'False'
    hide: ${ 'none' if layout == 'comb' else 'all' }
-   id: data_carriers
    label: Data Carriers
    dtype: raw
    default: '[k for k in range(-26, 27) if k % 4]'
    hide: ${ 'none' if layout == 'lists' else 'all' }
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: '[k for k in range(-24, 25, 4) if k]'
    hide: ${ 'none' if layout == 'lists' else 'all' }
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: '[1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1, 1]'
    hide: ${ 'none' if layout == 'lists' else 'all' }
-   id: opaque_carriers
    label: Opaque Carriers
    dtype: raw
    default: '[]'
    hide: ${ 'part' if layout == 'lists' else 'all' }
-   id: preamble
    label: Preamble
    dtype: raw
    default: None
    hide: ${ 'part' if layout == 'lists' else 'all' }

value: ${ fastfade.comb_grid(fft_len, cp_len, spacing, constellation if modulation == 'own' else modulation, cluster=cluster, step=step, guard=guard, dc_null=dc_null) if layout == 'comb' else fastfade.Grid(fft_len, cp_len, data_carriers, pilot_carriers, pilot_symbols, constellation if modulation == 'own' else modulation, opaque_carriers=opaque_carriers, preamble=preamble) }

asserts:
- ${ 16 <= fft_len <= 32768 }
- ${ layout != 'comb' or fastfade.comb_grid(fft_len, cp_len, spacing, constellation if modulation == 'own' else modulation, cluster=cluster, step=step, guard=guard, dc_null=dc_null) }
- ${ layout != 'lists' or fastfade.Grid(fft_len, cp_len, data_carriers, pilot_carriers, pilot_symbols, constellation if modulation == 'own' else modulation, opaque_carriers=opaque_carriers, preamble=preamble) }

templates:
    imports: from gnuradio import fastfade
    var_make: |-
        % if layout == 'comb':
        self.${id} = ${id} = fastfade.comb_grid(${fft_len}, ${cp_len}, ${spacing}, ${ constellation if modulation == 'own' else repr(str(modulation)) }, cluster=${cluster}, step=${step}, guard=${guard}, dc_null=${dc_null})
        % else:
        self.${id} = ${id} = fastfade.Grid(${fft_len}, ${cp_len}, ${data_carriers}, ${pilot_carriers}, ${pilot_symbols}, ${ constellation if modulation == 'own' else repr(str(modulation)) }, opaque_carriers=${opaque_carriers}, preamble=${preamble})
        % endif

documentation: |-
    Which cells of an OFDM signal are pilots, and which carry data. Give its ID to the other blocks.

    Evenly spaced pilots lie on the multiples of Pilot Spacing. Pilot Cluster is None for lone pilots, or the values of neighbouring ones, such as [1, 1, 1]. Pilot Step moves them up by so many carriers each symbol. Guard Carriers are empty at each edge.

    In lists, carriers are signed with 0 at DC, and those not listed are empty. A list of lists gives a row for each symbol, and repeats. A row may be empty. Opaque Carriers hold cells that nobody wants. Preamble is None, or rows of FFT Length known cells with DC in the middle, which are sent once.

    Prefix Length may be a list, with one for each symbol: the preamble's, and then those that repeat.

    Constellation: the ID of a Constellation Object, or a list of points in which point i carries the digits of i, the most significant first. Pilots are on its scale. Where cells differ, a list of (carriers, constellation).

file_format: 1
