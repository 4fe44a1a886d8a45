format: 1
sample_rate: 1e6
fft_len: 64
cp_len: 8
symbols: 14
packet: {crc: crc16}
cells:
  - {kind: data, carriers: -24..24, constellation: qpsk}
  - {kind: known, carriers: -24..24 step 6, values: {lfsr: [9, 11], seed: 10110011101}}
  - {kind: known, symbols: 0, carriers: -24..24, values: {zadoff_chu: 11, length: 49}}
