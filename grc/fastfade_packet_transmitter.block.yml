# SPDX-License-Identifier: GPL-3.0-or-later
id: fastfade_packet_transmitter
label: Packet Transmitter
category: '[Fast Fade]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: enum
    default: comb128
    options: [comb128, comb512, comb2048, 80211a, 80211p, gr-ofdm, described]
    option_labels: [comb128 (2 MS/s), comb512 (8 MS/s), comb2048 (20 MS/s), 802.11a/g (20 MS/s),
        802.11p (10 MS/s), OFDM Transmitter's (2 MS/s), Your own]
-   id: description
    label: OFDM Waveform
    dtype: raw
    default: None
    hide: ${ 'none' if waveform == 'described' else 'all' }
-   id: modulation
    label: Modulation
    dtype: string
    default: qpsk
    options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam]
    option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM, 256-QAM]
    hide: ${ 'all' if waveform == 'described' else 'none' }
-   id: code
    label: Code
    dtype: string
    default: convolutional
    options: [convolutional, ldpc]
    option_labels: [Convolutional, LDPC]
    hide: ${ 'none' if 'comb' in waveform or (code != 'convolutional' and waveform != 'described') else 'all' }
-   id: code_rate
    label: Code Rate
    dtype: string
    default: 1/2
    options: [1/2, 2/3, 3/4, 5/6]
    hide: ${ 'all' if waveform in ('gr-ofdm', 'described') else 'none' }
-   id: scramble
    label: Scramble
    dtype: bool
    default: 'False'
    hide: ${ 'part' if waveform == 'gr-ofdm' else 'all' }
-   id: sample_rate
    label: Sample Rate (0=own)
    dtype: real
    default: '0'
-   id: frequency_offset
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_offset else 'part' }
-   id: bandwidth
    label: Bandwidth (0=own)
    dtype: real
    default: '0'
    hide: ${ 'none' if bandwidth else 'part' }
-   id: gap
    label: Gap (samples)
    dtype: int
    default: '400'
    hide: part
-   id: continuous
    label: When Idle
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Send nothing (bursts), Send zeros]
-   id: lead
    label: Lead (samples)
    dtype: int
    default: '0'
    hide: ${ 'all' if continuous == 'True' else 'none' }
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: ${ 'all' if continuous == 'True' else 'part' }

inputs:
-   domain: message
    id: pdus

outputs:
-   dtype: complex

asserts:
- ${ sample_rate >= 0 and bandwidth >= 0 and gap >= 0 and lead >= 0 }
- ${ waveform != 'described' or isinstance(description, fastfade.Waveform) }
- ${ sample_rate == 0 or waveform == 'described' or sample_rate >= 0.99 * (bandwidth or dict(comb512=8e6, comb2048=20e6).get(waveform, 5e6 if '80211' in waveform else 2e6)) }
- ${ sample_rate == 0 or abs(frequency_offset) <= sample_rate / 2 }
- ${ waveform == 'described' or modulation in (('bpsk', 'qpsk', '8psk') if waveform == 'gr-ofdm' else ('bpsk', 'qpsk', '16qam', '64qam', '256qam')) }
- ${ waveform == 'described' or code == 'convolutional' or (code == 'ldpc' and 'comb' in waveform) }
- ${ waveform == 'described' or code == 'ldpc' or (modulation != '256qam' and (code_rate != '5/6' or waveform == 'gr-ofdm')) }
- ${ '80211' not in waveform or code_rate in (('2/3', '3/4') if modulation == '64qam' else ('1/2', '3/4')) }

templates:
    imports: from gnuradio import fastfade
    make: |-
        fastfade.packet_transmitter(
        % if str(waveform) == 'described':
            ${description},
        % else:
            '${waveform}',
            modulation=${modulation},
            code=${code},
            code_rate=${code_rate},
        % endif
            scramble=${scramble},
            sample_rate=${sample_rate},
            frequency_offset=${frequency_offset},
            bandwidth=${bandwidth},
            gap=${gap},
            continuous=${continuous},
            lead=${lead},
            length_tag=${length_tag})
    callbacks:
    - ${ '' if str(waveform) == 'described' else 'set_coding(%s, %s, %s)' % (modulation, code_rate, code) }
    - set_sample_rate(${sample_rate})
    - set_frequency_offset(${frequency_offset})

documentation: |-
    Turns each PDU of bytes into a frame, with I and Q within +-1. For 802.11 a PDU is a MAC frame without its FCS, unless its metadata has crc_included.

    Code: for the comb waveforms, LDPC needs about 2 dB less, and adds 256-QAM and the rate 5/6. The receiver reads all that from the frame.

    Waveform: for Your own, give the ID of an OFDM Waveform variable. It sets the modulation and the code.

    Sample Rate: the radio's. The block resamples to it. 0 gives one sample per FFT bin.

    Frequency Offset: moves the signal away from the radio's DC spike. Tune the radio that much lower.

    Bandwidth: runs the waveform at another rate than its own, such as 5e6 for a 5 MHz 802.11 channel.

    Gap: zero samples after each frame.

    When Idle: bursts suit a USRP, and are tagged tx_sob, tx_eob and with their length. A tx_time in a PDU's metadata says when its frame is to leave. Zeros suit a HackRF, which needs an unbroken stream.

    Lead: zero samples that open each burst. A USRP's transmitter needs them to come up: give it 50 us, and at least 100 samples.

    Modulation, code, code rate, sample rate and offset may change while the flowgraph runs.

file_format: 1
