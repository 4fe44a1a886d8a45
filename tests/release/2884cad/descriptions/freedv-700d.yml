# FreeDV 700D, a shortwave voice modem, as libcodec2 1.0.5 sends it.
# Carrier 0 lies at 1500 Hz in the audio, so receive it with a frequency offset of 1500.
format: 1
sample_rate: 8000
fft_len: 144
cp_len: 16
symbols: 8
continuous: true
constellation: [1, 1j, -1j, -1]

cells:
  - kind: known # the pilots, one carrier wider on each side than the data
    symbols: 0
    carriers: -9..9
    values: "--++---+-+-++++++++"

  - kind: data # the last two cells are text, and the others an LDPC codeword
    symbols: 1..7
    carriers: -8..8

  - kind: known # the unique word
    at: [[1, 1], [2, -7], [2, 2], [3, -6], [3, 3]]
    values: 1
