format: 1
name: "described"
sample_rate: 1000000
fft_len: 64
cp_len: 8
symbols: 16
continuous: false
cells:
  - {kind: data, constellation: qpsk, symbols: 0..15, carriers: -31..29 step 4}
  - {kind: known, values: {file: "arrays.known.npy"}}
