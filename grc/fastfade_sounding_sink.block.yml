# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_sounding_sink
label: Sounding Sink
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: path
    label: File (HDF5)
    dtype: file_save
-   id: max_delay_s
    label: Delay Span (±s)
    dtype: real
    default: 5e-6
-   id: max_doppler_hz
    label: Doppler Span (±Hz)
    dtype: real
    default: '2000'

inputs:
-   domain: message
    id: sounding
    optional: true

outputs:
-   domain: message
    id: response
    optional: true
-   domain: message
    id: delay_doppler
    optional: true
-   domain: message
    id: doppler
    optional: true

asserts:
- ${ max_delay_s > 0 and max_doppler_hz > 0 }

templates:
    imports: from gnuradio import fastfade
    make: fastfade.sounding_sink(${path}, max_delay_s=${max_delay_s}, max_doppler_hz=${max_doppler_hz})

documentation: |-
    Writes the measured channel to a file, and draws it. Connect it to the sounding port of a Packet Receiver or a DVB-T Receiver, which Plot Ports turns on.

    File: leave it empty for none. The Fast Fading Channel replays it.

    Each output is a picture for a QT GUI Time Raster Sink of 64 rows and 128 columns, in dB below its peak, five times a second.

    response has the last 64 symbols over the carriers. delay_doppler has a row for each shift and a column for each delay, around the mean. doppler has the last 64 spectra, around the first shift that was seen.

file_format: 1
