# FreeDV DATAC1, a shortwave data modem: one packet a burst, as libcodec2 1.0.5 sends it.
# Carrier 0 lies at 1500 Hz in the audio, so receive it with a frequency offset of 1500.
format: 1
sample_rate: 8000
fft_len: 128
cp_len: 48
symbols: 200
constellation: [1, 1j, -1j, -1]

cells:
  - kind: data
    carriers: -13..13

  - kind: known # the preamble
    symbols: 1..4
    carriers: -13..13
    values:
      points: [1, 1j, -1j, -1]
      bits:
        110001001000001100101100000000001011001110001110110010
        010001010111011110101100000110101110100010001100001011
        000001011001001011101000100110010010011011110101010010
        001111100000100110001110001000100100100100000001101010

  - kind: known # the postamble
    symbols: 196..199
    carriers: -13..13
    values:
      points: [1, 1j, -1j, -1]
      bits:
        011010111001011110100011001101001000000101111001110101
        010101100111000100100000111010001110001000101010111100
        101001010101000011000110000101111111110100011110110001
        110100010001100110000001101001110111100110100001000011

  - kind: known # the pilots
    symbols: 0..195 step 5
    carriers: -13..13
    values: "-++---+-+-++++++++--+-+-+++"

  - kind: known # the unique word
    at: [[6, 1], [7, -12], [7, 2], [8, -11], [8, 3], [9, -10], [9, 4], [11, -9]]
    values: [-1, 1, -1j, -1j, -1, -1, 1, 1]
