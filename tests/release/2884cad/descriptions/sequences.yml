# Every way to select cells, and every kind of value.
format: 1
name: all sequences
sample_rate: 1e6
fft_len: 64
cp_len: [20, 16]
symbols: 10
max_offset: 5e4
constellation: 8psk
cells:
  - {kind: data, carriers: -24..24, except: 0}
  - {kind: data, symbols: 6.., carriers: [-9..-1, 1..9], constellation: [1, 1j, -1j, -1]}
  - {kind: opaque, symbols: 9, carriers: 20..24}
  - {kind: known, symbols: 0, carriers: -24..24, values: {zadoff_chu: 5, length: 47, skip: 2, count: 49}}
  - {kind: known, symbols: 1, carriers: -24..24, values: {lfsr: [4, 7], seed: 1011001, skip: 3, points: qpsk}}
  - {kind: known, symbols: 2..5, carriers: -24..24 step 8, shift: 2, values: {lfsr: [9, 11], seed: 11111111111}, restart: carrier, gain: 4/3}
  - {kind: known, symbols: 6..7, carriers: [-21, -7, 7, 21], values: "+--+", restart: symbol, polarity: [1, -1]}
  - {kind: known, symbols: 8, carriers: [-21, -7, 7, 21], values: {phases: [0, 331, 256, 700], per_turn: 1024}}
  - {kind: known, symbols: 9, carriers: [-21, -7, 7, 19], values: {bits: 0110}}
  - {kind: known, at: [[8, -14], [9, 14]], values: [0.7-0.7j, 1j]}
  - {kind: empty, carriers: 0}
