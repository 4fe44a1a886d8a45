# A packet modem in bursts: two known symbols, and then a pilot every sixth carrier.
format: 1
sample_rate: 4e6
fft_len: 256
cp_len: 32
symbols: 16
packet: {code: convolutional, code_rate: 1/2, crc: crc32}

cells:
  - kind: data
    carriers: -99..99
    constellation: qpsk

  - kind: known # the pilots, 2.5 dB above the data
    carriers: -99..99 step 6
    values: {lfsr: [9, 11], seed: 11111111111, points: qpsk}
    gain: 4/3

  - kind: known # the preamble. Two roots, since one alone confuses frequency with delay.
    symbols: 0
    carriers: -99..99
    values: {zadoff_chu: 25, length: 199}
  - kind: known
    symbols: 1
    carriers: -99..99
    values: {zadoff_chu: 34, length: 199}

  - kind: empty
    carriers: 0
