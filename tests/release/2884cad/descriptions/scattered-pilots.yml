# A continuous signal with no preamble: pilots that move, uneven prefixes, a control channel that
# nobody wants, and a more robust constellation at the band's edges.
format: 1
sample_rate: 7.68e6
fft_len: 512
cp_len: [40, 36, 36, 36, 36, 36, 36]
symbols: 28
continuous: true

cells:
  - kind: data
    carriers: -150..150
    constellation: qpsk
  - kind: data
    carriers: -120..120
    constellation: 16qam

  - kind: opaque
    symbols: 0..27 step 14
    carriers: -150..150

  - kind: known
    symbols: [0..27 step 7, 4..27 step 7]
    carriers: -150..150 step 6
    shift: [0, 3]
    values: {lfsr: [14, 15], seed: 100101010000000, points: qpsk}

  - kind: empty
    carriers: 0
