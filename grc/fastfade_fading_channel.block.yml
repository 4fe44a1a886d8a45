# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_fading_channel
label: Fast Fading Channel
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: enum
    default: tu6
    options: [awgn, rayleigh, tu6, epa, eva, etu, tdl-a30, tdl-b100, tdl-c300, tdl-a, tdl-b, tdl-c,
        tdl-d, tdl-e, cost207-tu, cost207-tu6alt, cost207-ra, cost207-ra6, cost207-bu,
        cost207-bu6alt, cost207-ht, cost207-ht6alt, v2v-rural-los, v2v-urban-approaching,
        v2v-crossing-nlos, v2v-highway-los, v2v-highway-nlos, v2v-rural-los-enhanced,
        v2v-urban-approaching-enhanced, v2v-crossing-nlos-enhanced,
        v2v-highway-los-enhanced, v2v-highway-nlos-enhanced, hst, hst-1, hst-3,
        hst-1-500a, hst-1-500b, hst-3-500a, hst-3-500b, hst-dps-15, hst-dps-30, hst-sfn,
        hst-sfn-15, two-masts, file, sounding]
-   id: table
    label: Table (CSV)
    dtype: file_open
    hide: ${ 'none' if profile == 'file' else 'all' }
-   id: sounding
    label: Sounding (HDF5)
    dtype: file_open
    hide: ${ 'none' if profile == 'sounding' else 'all' }
-   id: start_s
    label: Start (s)
    dtype: real
    default: '0'
    hide: ${ 'part' if profile == 'sounding' or profile.startswith('hst') else 'all' }
-   id: delay_spread_s
    label: Delay Spread (s)
    dtype: real
    default: 100e-9
    hide: ${ 'none' if profile in ('tdl-a', 'tdl-b', 'tdl-c', 'tdl-d', 'tdl-e') else 'all' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: motion
    label: Motion
    dtype: enum
    default: speed
    options: [speed, doppler, profile]
    option_labels: [Speed and carrier, Doppler shift, The profile's own]
    hide: ${ 'all' if profile == 'sounding' else 'part' }
-   id: speed_kmh
    label: Speed (km/h)
    dtype: real
    default: '120'
    hide: ${ 'none' if motion == 'speed' and profile != 'sounding' else 'all' }
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: real
    default: 2.4e9
    hide: ${ 'none' if motion == 'speed' and profile != 'sounding' else 'all' }
-   id: doppler_hz
    label: Maximum Doppler (Hz)
    dtype: real
    default: '100'
    hide: ${ 'none' if motion == 'doppler' and profile != 'sounding' else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '25'
-   id: signal_power
    label: Signal Power
    dtype: real
    default: '1.0'
-   id: cfo_hz
    label: Carrier Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if cfo_hz else 'part' }
-   id: clock_offset_ppm
    label: Clock Offset (ppm)
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_offset_ppm else 'part' }
-   id: faults
    label: Faults
    dtype: string
    default: ''
    hide: ${ 'none' if faults else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'none' if antennas > 1 else 'part' }
-   id: correlation
    label: Antenna Correlation
    dtype: real
    default: '0'
    hide: ${ 'none' if antennas > 1 else 'all' }
-   id: generator
    label: Generator
    dtype: enum
    default: sinusoids
    options: [sinusoids, walsh, ar]
    option_labels: [Random sinusoids, Walsh-Hadamard sinusoids, Autoregression]
    hide: part
-   id: ar_order
    label: AR Order
    dtype: int
    default: '100'
    hide: ${ 'part' if generator == 'ar' else 'all' }
-   id: ar_step
    label: AR Step (cycles)
    dtype: real
    default: '0.1'
    hide: ${ 'part' if generator == 'ar' else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   dtype: complex

outputs:
-   dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ sample_rate > 0 }
- ${ motion != 'speed' or (speed_kmh >= 0 and carrier_hz > 0) }
- ${ motion != 'doppler' or 0 <= doppler_hz <= sample_rate / 10 }
- ${ signal_power >= 0 }
- ${ abs(cfo_hz) <= sample_rate / 2 }
- ${ abs(clock_offset_ppm) <= 10000 }
- ${ seed >= 0 }
- ${ 1 <= antennas <= 4 and 0 <= correlation <= 1 }
- ${ generator != 'ar' or antennas == 1 or correlation == 0 }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.fading_channel(
        % if profile == 'file':
            fastfade.ChannelProfile.read(${table}),
        % elif profile == 'sounding':
            fastfade.Sounding.load(${sounding}),
        % else:
            fastfade.ChannelProfile.named('${profile}', ${delay_spread_s}),
        % endif
            ${sample_rate},
        % if profile == 'sounding' or str(profile).startswith('hst'):
            start_s=${start_s},
        % endif
        % if motion == 'speed' and profile != 'sounding':
            speed_kmh=${speed_kmh},
            carrier_hz=${carrier_hz},
        % elif motion == 'doppler' and profile != 'sounding':
            doppler_hz=${doppler_hz},
        % endif
            snr_db=${snr_db},
            signal_power=${signal_power},
            cfo_hz=${cfo_hz},
            clock_offset_ppm=${clock_offset_ppm},
            faults=${faults},
            antennas=${antennas},
            correlation=${correlation},
            generator='${generator}',
            ar_order=${ar_order},
            ar_step=${ar_step},
            seed=${seed})
    # GRC marks a parameter as live wherever its id appears in a callback, as that of the sounding would.
    callbacks:
    - ${ 'set_speed_kmh(%s)' % speed_kmh if motion == 'speed' and not str(profile).startswith('sound') else '' }
    - ${ 'set_carrier_hz(%s)' % carrier_hz if motion == 'speed' and not str(profile).startswith('sound') else '' }
    - ${ 'set_doppler_hz(%s)' % doppler_hz if motion == 'doppler' and not str(profile).startswith('sound') else '' }
    - set_snr_db(${snr_db})
    - set_signal_power(${signal_power})
    - set_cfo_hz(${cfo_hz})
    - set_clock_offset_ppm(${clock_offset_ppm})
    - set_faults(${faults})

documentation: |-
    Multipath fading that varies from sample to sample, with fractional delays, carrier and clock offset, and noise. Its mean power gain is one.

    Profile: a standard profile, or "file" for a CSV table with the columns delay_us (or delay_ns, delay_s) and power_db, and optionally spectrum and doppler_hz. "sounding" replays what fastfade rx --sounding has measured, at its own speed, round and round.

    Motion: only the v2v, hst and two-masts profiles, and tables with doppler_hz, have a Doppler shift of their own.

    SNR: Signal Power over the noise power in the whole band. Signal Power is the input's mean power while it is on; the block does not measure it.

    Faults: any of tone:hz=2e5,db=10,drift_hz_per_s=0 and noise:hz=2e5,db=0,width_hz=8e4 and impulses:db=30,per_s=2000,duration_s=1e-6 and gain-steps:db=-6,every_s=5e-3 and iq:db=1,degrees=5, with spaces between them. Every setting has a default. For a slider, write f"tone:db={level}".

    Antennas: an output for each of up to four at the receiver. They share the delays, Doppler, offsets and interference, and each has the SNR and its own noise. Antenna Correlation is that of each path's gain at neighbours: 0 fades them independently, and 1 alike.

    Speed, Doppler, SNR, the offsets and the faults may change while the flowgraph runs. The sample rate may not.

file_format: 1
