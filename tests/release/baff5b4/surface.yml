flags:
  bench:
    --help: {choices: null, required: false}
    --runs: {choices: null, required: false}
    --samples: {choices: null, required: false}
    -h: {choices: null, required: false}
    argument 0: {choices: null, required: true}
  demo:
    --carrier-hz: {choices: null, required: false}
    --code-rate: {choices: null, required: false}
    --help: {choices: null, required: false}
    --modulation: {choices: null, required: false}
    --output: {choices: null, required: false}
    --packets: {choices: null, required: false}
    --profile: {choices: null, required: false}
    --seed: {choices: null, required: false}
    --snr: {choices: null, required: false}
    --speed-kmh: {choices: null, required: false}
    -h: {choices: null, required: false}
  reproduce:
    --help: {choices: null, required: false}
    --jobs: {choices: null, required: false}
    --output: {choices: null, required: false}
    --quick: {choices: null, required: false}
    --seed: {choices: null, required: false}
    -h: {choices: null, required: false}
    argument 0: {choices: null, required: true}
  rx:
    --annotations: {choices: null, required: false}
    --antenna: {choices: null, required: false}
    --bandwidth: {choices: null, required: false}
    --channel: {choices: null, required: false}
    --device: {choices: null, required: false}
    --duration: {choices: null, required: false}
    --format: {choices: null, required: false}
    --frequency: {choices: null, required: false}
    --frequency-offset: {choices: null, required: false}
    --gain: {choices: null, required: false}
    --help: {choices: null, required: false}
    --json: {choices: null, required: false}
    --max-iterations: {choices: null, required: false}
    --method: {choices: null, required: false}
    --modulation: {choices: null, required: false}
    --output: {choices: null, required: false}
    --pcap: {choices: null, required: false}
    --record: {choices: null, required: false}
    --report: {choices: null, required: false}
    --sample-rate: {choices: null, required: false}
    --scramble: {choices: null, required: false}
    --swap-iq: {choices: null, required: false}
    --threads: {choices: null, required: false}
    --waveform:
      choices: [comb128, comb512, comb2048, 80211a, 80211p, gr-ofdm, dvbt]
      required: true
    -h: {choices: null, required: false}
    argument 0: {choices: null, required: false}
  simulate:
    --cfo-hz: {choices: null, required: false}
    --clock-offset-ppm: {choices: null, required: false}
    --code-rate: {choices: null, required: false}
    --cp-len: {choices: null, required: false}
    --doppler: {choices: null, required: false}
    --doppler-hz: {choices: null, required: false}
    --errors: {choices: null, required: false}
    --fft-len: {choices: null, required: false}
    --help: {choices: null, required: false}
    --jobs: {choices: null, required: false}
    --max-trials: {choices: null, required: false}
    --method: {choices: null, required: false}
    --min-trials: {choices: null, required: false}
    --modulation: {choices: null, required: false}
    --output: {choices: null, required: false}
    --packet-bytes: {choices: null, required: false}
    --packets: {choices: null, required: false}
    --pilot-cluster: {choices: null, required: false}
    --pilot-spacing: {choices: null, required: false}
    --plot: {choices: null, required: false}
    --prior:
      choices: [learned, 'true']
      required: false
    --profile: {choices: null, required: false}
    --sample-rate: {choices: null, required: false}
    --scheduler: {choices: null, required: false}
    --seed: {choices: null, required: false}
    --snr: {choices: null, required: false}
    --symbols: {choices: null, required: false}
    --warm-up: {choices: null, required: false}
    --waveform: {choices: null, required: false}
    -h: {choices: null, required: false}
  tx:
    --antenna: {choices: null, required: false}
    --bandwidth: {choices: null, required: false}
    --code-rate: {choices: null, required: false}
    --device: {choices: null, required: false}
    --format: {choices: null, required: false}
    --frequency: {choices: null, required: false}
    --frequency-offset: {choices: null, required: false}
    --gain: {choices: null, required: false}
    --gap: {choices: null, required: false}
    --help: {choices: null, required: false}
    --modulation: {choices: null, required: false}
    --packet-bytes: {choices: null, required: false}
    --repeat: {choices: null, required: false}
    --sample-rate: {choices: null, required: false}
    --scramble: {choices: null, required: false}
    --waveform:
      choices: [comb128, comb512, comb2048, 80211a, 80211p, gr-ofdm]
      required: true
    -h: {choices: null, required: false}
    argument 0: {choices: null, required: true}
    argument 1: {choices: null, required: false}
grc:
  fastfade_delay_estimator:
    inputs: ['0']
    outputs: [paths]
    parameters:
      grid: []
      paths: []
      start_tag: []
      symbols: []
  fastfade_dvbt_receiver:
    inputs: ['0']
    outputs: ['0', pdus, failed, symbols, channel]
    parameters:
      bandwidth: [5e6, 6e6, 7e6, 8e6]
      frequency_offset: []
      keep_view: []
      max_iterations: []
      method: [auto, one-tap]
      sample_rate: []
      threads: []
  fastfade_fading_channel:
    inputs: ['0']
    outputs: ['0']
    parameters:
      ar_order: []
      ar_step: []
      carrier_hz: []
      cfo_hz: []
      clock_offset_ppm: []
      delay_spread_s: []
      doppler_hz: []
      generator: [sinusoids, walsh, ar]
      motion: [speed, doppler, profile]
      profile: [awgn, rayleigh, tu6, epa, eva, etu, tdl-a30, tdl-b100, tdl-c300, tdl-a, tdl-b, tdl-c,
        tdl-d, tdl-e, cost207-tu, cost207-tu6alt, cost207-ra, cost207-ra6, cost207-bu, cost207-bu6alt,
        cost207-ht, cost207-ht6alt, v2v-rural-los, v2v-urban-approaching, v2v-crossing-nlos, v2v-highway-los,
        v2v-highway-nlos, v2v-rural-los-enhanced, v2v-urban-approaching-enhanced, v2v-crossing-nlos-enhanced,
        v2v-highway-los-enhanced, v2v-highway-nlos-enhanced, hst, hst-1, hst-3, hst-1-500a, hst-1-500b,
        hst-3-500a, hst-3-500b, hst-dps-15, hst-dps-30, file]
      sample_rate: []
      seed: []
      signal_power: []
      snr_db: []
      speed_kmh: []
      table: []
  fastfade_joint_receiver:
    inputs: ['0']
    outputs: ['0', '1', '2', '3']
    parameters:
      grid: []
      method: [auto, kalman-qr, sin-kalman, pilot-kalman, ls-sis, ls-lpi, lmmse-lpi, vsso, vsvo, bem-lmmse,
        cross-kalman, cross-hinf, serial-kalman, serial-hinf, yw-kalman, yw-hinf, lms, rls]
      prior: []
      settings: []
      start_tag: []
      training_data: []
  fastfade_kalman_bem_estimator:
    inputs: ['0', '1']
    outputs: ['0', '1']
    parameters:
      ar_order: []
      basis: [polynomial, exponential, oversampled, prolate, karhunen-loeve]
      basis_doppler: []
      basis_size: []
      grid: []
      ici_covariance: []
      prior: []
      start_tag: []
  fastfade_ofdm_demodulator:
    inputs: ['0']
    outputs: ['0', '1']
    parameters:
      grid: []
      start_tag: []
  fastfade_ofdm_equalizer:
    inputs: []
    outputs: []
    parameters:
      cp_len: []
      fft_len: []
      occupied_carriers: []
      payload_mod: ['"BPSK"', '"QPSK"', '"8-PSK"']
      pilot_carriers: []
      symbols_skipped: []
  fastfade_ofdm_rx:
    inputs: ['0']
    outputs: ['0']
    parameters:
      cp_len: []
      fft_len: []
      header_mod: ['"BPSK"', '"QPSK"']
      log: []
      occupied_carriers: []
      packet_len_key: []
      payload_mod: ['"BPSK"', '"QPSK"', '"8-PSK"']
      pilot_carriers: []
      pilot_symbols: []
      sample_rate: []
      scramble_bits: []
      sync_word1: []
      sync_word2: []
      threads: []
  fastfade_packet_receiver:
    inputs: ['0']
    outputs: ['0', pdus, failed, symbols, channel]
    parameters:
      bandwidth: []
      frequency_offset: []
      keep_view: []
      length_tag: []
      max_iterations: []
      method: []
      modulation: [bpsk, qpsk, 8psk]
      sample_rate: []
      scramble: []
      threads: []
      waveform: [comb128, comb512, comb2048, 80211a, 80211p, gr-ofdm]
  fastfade_packet_transmitter:
    inputs: [pdus]
    outputs: ['0']
    parameters:
      bandwidth: []
      code_rate: [1/2, 2/3, 3/4]
      continuous: ['False', 'True']
      frequency_offset: []
      gap: []
      length_tag: []
      modulation: [bpsk, qpsk, 8psk, 16qam, 64qam]
      sample_rate: []
      scramble: []
      waveform: [comb128, comb512, comb2048, 80211a, 80211p, gr-ofdm]
  fastfade_qr_equaliser:
    inputs: ['0', '1']
    outputs: ['0', '1', '2']
    parameters:
      bandwidth: []
      basis: [polynomial, exponential, oversampled, prolate, karhunen-loeve]
      basis_doppler: []
      basis_size: []
      detector: [banded, exact, sis, one-tap]
      grid: []
      noise_variance: []
      start_tag: []
  fastfade_recording_source:
    inputs: []
    outputs: ['0']
    parameters:
      channel: []
      format: [auto, cf32, sc16, sc8, cu8]
      path: []
      repeat: []
      sample_rate: []
      swap_iq: []
  variable_fastfade_grid:
    inputs: []
    outputs: []
    parameters:
      cluster: []
      cp_len: []
      data_carriers: []
      dc_null: []
      fft_len: []
      guard: []
      layout: [comb, lists]
      modulation: [bpsk, qpsk, 8psk, 16qam, 64qam]
      pilot_carriers: []
      pilot_symbols: []
      spacing: []
      step: []
  variable_fastfade_prior:
    inputs: []
    outputs: []
    parameters:
      delays: []
      doppler: []
      noise_variance: []
      powers: []
methods: [auto, kalman-qr, sin-kalman, pilot-kalman, ls-sis, ls-lpi, lmmse-lpi, vsso, vsvo, bem-lmmse,
  cross-kalman, cross-hinf, serial-kalman, serial-hinf, yw-kalman, yw-hinf, lms, rls]
profiles: [awgn, rayleigh, tu6, epa, eva, etu, tdl-a30, tdl-b100, tdl-c300, tdl-a, tdl-b, tdl-c, tdl-d,
  tdl-e, cost207-tu, cost207-tu6alt, cost207-ra, cost207-ra6, cost207-bu, cost207-bu6alt, cost207-ht,
  cost207-ht6alt, v2v-rural-los, v2v-urban-approaching, v2v-crossing-nlos, v2v-highway-los, v2v-highway-nlos,
  v2v-rural-los-enhanced, v2v-urban-approaching-enhanced, v2v-crossing-nlos-enhanced, v2v-highway-los-enhanced,
  v2v-highway-nlos-enhanced, hst, hst-1, hst-3, hst-1-500a, hst-1-500b, hst-3-500a, hst-3-500b, hst-dps-15,
  hst-dps-30]
python:
  ChannelPrior: [delays, powers, doppler, noise_variance]
  ChannelPrior.delays: null
  ChannelPrior.doppler: null
  ChannelPrior.noise_variance: null
  ChannelPrior.powers: null
  ChannelProfile: [delays_s, powers_db, spectra='jakes', dopplers_hz=None]
  ChannelProfile.delay_spread_s: null
  ChannelProfile.named: [name, delay_spread_s=1e-07]
  ChannelProfile.names: []
  ChannelProfile.read: [path]
  DelayEstimate: [delays, powers, noise_variance]
  DelayEstimate.delays: null
  DelayEstimate.noise_variance: null
  DelayEstimate.powers: null
  Equaliser: [grid, '**settings']
  Equaliser.basis: null
  Equaliser.process: [self, y, coefficients]
  Equaliser.reset: [self]
  Estimate: [coefficients, channel]
  Estimate.channel: null
  Estimate.coefficients: null
  Estimator: [grid, prior=None, '**settings']
  Estimator.process: [self, y, decisions=None]
  Estimator.reset: [self]
  FadingChannel: [profile='tu6', sample_rate=2000000.0, '*', doppler_hz=None, speed_kmh=None, carrier_hz=None,
    snr_db=None, signal_power=1.0, cfo_hz=0.0, clock_offset_ppm=0.0, generator='sinusoids', ar_order=100,
    ar_step=0.1, seed=0]
  FadingChannel.delays: null
  FadingChannel.doppler_hz: null
  FadingChannel.noise_variance: null
  FadingChannel.powers: null
  FadingChannel.prior: [self, symbol_len]
  FadingChannel.process: [self, samples, '*', more=False]
  FadingChannel.process_cells: [self, cells, cp_len]
  FadingChannel.set_carrier_hz: [self, carrier_hz]
  FadingChannel.set_cfo_hz: [self, cfo_hz]
  FadingChannel.set_clock_offset_ppm: [self, clock_offset_ppm]
  FadingChannel.set_doppler_hz: [self, doppler_hz]
  FadingChannel.set_signal_power: [self, signal_power]
  FadingChannel.set_snr_db: [self, snr_db]
  FadingChannel.set_speed_kmh: [self, speed_kmh]
  FadingChannel.true_gains: [self, count]
  Frame: null
  Frame.cfo_hz: null
  Frame.checksum: null
  Frame.clock_offset_ppm: null
  Frame.code_rate: null
  Frame.cp_len: null
  Frame.delay_spread_s: null
  Frame.doppler_hz: null
  Frame.equalised: null
  Frame.iterations: null
  Frame.modulation: null
  Frame.ok: null
  Frame.payload: null
  Frame.response: null
  Frame.sample: null
  Frame.sample_count: null
  Frame.sequence: null
  Frame.snr_db: null
  Frame.status: null
  Grid: [fft_len, cp_len, data_carriers, pilot_carriers, pilot_symbols, modulation='qpsk']
  Grid.bits_per_cell: null
  Grid.constellation: null
  Grid.cp_len: null
  Grid.data_carriers: [self, symbol=0]
  Grid.data_len: null
  Grid.fft_len: null
  Grid.fill: [self, data]
  Grid.modulation: null
  Grid.period: null
  Grid.pilot_carriers: [self, symbol=0]
  Grid.pilot_symbols: [self, symbol=0]
  Grid.symbol_len: null
  METHODS: null
  Receiver: [grid, method='auto', prior=None, '**settings']
  Receiver.block_len: null
  Receiver.prior: null
  Receiver.process: [self, y, sent=None, details=False]
  Receiver.reset: [self]
  Result: [symbols, equalised, llrs, channel, power, noise_variance, doppler, doppler_centre, delay_spread,
    iterations, details]
  Result.bits: null
  Result.channel: null
  Result.delay_spread: null
  Result.details: null
  Result.doppler: null
  Result.doppler_centre: null
  Result.equalised: null
  Result.iterations: null
  Result.llrs: null
  Result.noise_variance: null
  Result.power: null
  Result.symbols: null
  comb_grid: [fft_len=128, cp_len=16, spacing=4, modulation='qpsk', '*', cluster=None, step=0, guard=0,
    dc_null=False]
  delay_estimator: [grid, symbols=500, paths=None, start_tag='']
  demodulate: [samples, waveform='comb128', '*', sample_rate=None, frequency_offset=0.0, bandwidth=None,
    method='auto', max_iterations=0, threads=1, keep_view=False, modulation='qpsk', scramble=False]
  dvbt_receiver: ['*', bandwidth=8000000.0, sample_rate=None, frequency_offset=0.0, method='auto', max_iterations=0,
    threads=1, keep_view=False]
  dvbt_receiver.good_frames: [self]
  dvbt_receiver.set_frequency_offset: [self, frequency_offset]
  dvbt_receiver.set_sample_rate: [self, sample_rate]
  estimate_delays: [grid, y, paths=None]
  fading_channel: [profile='tu6', sample_rate=2000000.0, '*', doppler_hz=None, speed_kmh=None, carrier_hz=None,
    snr_db=None, signal_power=1.0, cfo_hz=0.0, clock_offset_ppm=0.0, generator='sinusoids', ar_order=100,
    ar_step=0.1, seed=0]
  fading_channel.delays: null
  fading_channel.doppler_hz: null
  fading_channel.noise_variance: null
  fading_channel.powers: null
  fading_channel.prior: [self, symbol_len]
  fading_channel.set_carrier_hz: [self, carrier_hz]
  fading_channel.set_cfo_hz: [self, cfo_hz]
  fading_channel.set_clock_offset_ppm: [self, clock_offset_ppm]
  fading_channel.set_doppler_hz: [self, doppler_hz]
  fading_channel.set_signal_power: [self, signal_power]
  fading_channel.set_snr_db: [self, snr_db]
  fading_channel.set_speed_kmh: [self, speed_kmh]
  joint_receiver: [grid, method='auto', prior=None, training_data=None, start_tag='', '**settings']
  joint_receiver.set_method: [self, method, prior=None, '**settings']
  kalman_bem_estimator: [grid, prior=None, start_tag='', '**settings']
  kalman_bem_estimator.set_prior: [self, prior]
  modulate: [payload, waveform='comb128', '*', modulation='qpsk', code_rate='1/2', gap=0, scramble=False,
    sample_rate=None, frequency_offset=0.0, bandwidth=None]
  ofdm_demodulate: [grid, samples]
  ofdm_demodulator: [grid, start_tag='']
  ofdm_equalizer: [fft_len=64, cp_len=16, occupied_carriers=None, pilot_carriers=None, bps=2, symbols_skipped=1]
  ofdm_rx: [fft_len=64, cp_len=16, frame_length_tag_key='frame_length', packet_length_tag_key='packet_length',
    packet_num_tag_key='packet_num', occupied_carriers=None, pilot_carriers=None, pilot_symbols=None,
    bps_header=1, bps_payload=1, sync_word1=None, sync_word2=None, debug_log=False, scramble_bits=False,
    '*', sample_rate=2000000.0, max_iterations=0, threads=1]
  packet_receiver: [waveform='comb128', '*', sample_rate=None, frequency_offset=0.0, bandwidth=None, method='auto',
    max_iterations=0, threads=1, keep_view=False, modulation='qpsk', scramble=False, length_tag='packet_len']
  packet_receiver.good_frames: [self]
  packet_receiver.set_frequency_offset: [self, frequency_offset]
  packet_receiver.set_sample_rate: [self, sample_rate]
  packet_transmitter: [waveform='comb128', '*', modulation='qpsk', code_rate='1/2', sample_rate=None,
    frequency_offset=0.0, bandwidth=None, gap=400, continuous=False, scramble=False, length_tag='packet_len']
  packet_transmitter.set_coding: [self, modulation, code_rate]
  packet_transmitter.set_frequency_offset: [self, frequency_offset]
  packet_transmitter.set_sample_rate: [self, sample_rate]
  qr_equaliser: [grid, start_tag='', '**settings']
  qr_equaliser.set_settings: [self, '**settings']
  recording_source: [path, '*', format=None, sample_rate=None, channel=0, swap_iq=False, repeat=False]
  recording_source.sample_rate: [self]
  recording_source.stop: [self]
  recording_source.work: [self, _inputs, outputs]
  theory.Mse: [gains, response]
  theory.Mse.gains: null
  theory.Mse.response: null
  theory.bcrb: [grid, prior, basis_size=3, symbols=30]
  theory.ici_power: [doppler, fft_len, cp_len]
  theory.kalman_mse: [grid, prior, basis_size=3, ar_order=1]
  theory.ls_mse: [grid, prior, '*', at_centre=False]
  theory.model_error: [doppler, basis_size, symbol_len]
  theory.scrb: [grid, prior]
