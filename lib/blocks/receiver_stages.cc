// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/symbol_block.h"
#include "dsp/require.h"
#include "papers/bem_equaliser.h"
#include "papers/estimate/pilot_delays.h"
#include "receive/demodulator.h"
#include "receive/grid_stream.h"

#include <gnuradio/fastfade/receiver_stages.h>

#include <array>

namespace gr::fastfade {
namespace {

size_t row_bytes(const Grid& grid)
{
    return grid.fft_len() * sizeof(cf32);
}

size_t data_bytes(const Grid& grid)
{
    return data_cells_per_symbol(grid) * sizeof(cf32);
}

class ofdm_demodulator_impl final : public ofdm_demodulator
{
public:
    ofdm_demodulator_impl(Demodulator demodulator, const std::string& start_tag)
        : ofdm_demodulator("ofdm_demodulator", vector_ports(1, {sizeof(cf32)}),
                           vector_ports(1, {row_bytes(demodulator.grid()),
                                            demodulator.pilot_len() * sizeof(cf32)}),
                           demodulator.grid().symbol_len()),
          d_demodulator(std::move(demodulator)), d_start_key(start_key(start_tag))
    {
        set_tag_propagation_policy(
            TPP_DONT); // it would round, and so move a tag to the next symbol
    }

    int work(int noutput_items, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        const size_t symbol_len = d_demodulator.grid().symbol_len();
        const size_t fft_len = d_demodulator.grid().fft_len();
        const size_t pilot_len = d_demodulator.pilot_len();
        auto* pilots = outputs.size() > 1 ? static_cast<cf32*>(outputs[1]) : nullptr;
        get_tags_in_window(d_tags, 0, 0, noutput_items * symbol_len);
        for (int symbol = 0; symbol < noutput_items; ++symbol) {
            if (has_tag(d_tags, d_start_key, nitems_read(0) + symbol * symbol_len, symbol_len))
                d_position = 0;
            d_demodulator.process(d_position++, 1,
                                  static_cast<const cf32*>(inputs[0]) + symbol * symbol_len,
                                  static_cast<cf32*>(outputs[0]) + symbol * fft_len,
                                  pilots == nullptr ? nullptr : pilots + symbol * pilot_len);
        }
        for (tag_t& tag : d_tags) {
            tag.offset = nitems_written(0) + (tag.offset - nitems_read(0)) / symbol_len;
            for (size_t port = 0; port < outputs.size(); ++port)
                add_item_tag(port, tag);
        }
        return noutput_items;
    }

private:
    Demodulator d_demodulator;
    pmt::pmt_t d_start_key;
    std::vector<tag_t> d_tags;
    uint64_t d_position = 0;
};

class kalman_bem_estimator_impl final : public SymbolBlock<kalman_bem_estimator>
{
public:
    kalman_bem_estimator_impl(std::unique_ptr<GridStream> stream, MethodSettings settings,
                              const std::string& start_tag)
        : SymbolBlock(
              "kalman_bem_estimator",
              vector_ports(1, {row_bytes(stream->grid()), data_bytes(stream->grid())}),
              vector_ports(1, {stream->paper_method()->basis().size() * row_bytes(stream->grid()),
                               row_bytes(stream->grid())}),
              start_tag),
          d_grid(stream->grid()), d_settings(std::move(settings)), d_stream(std::move(stream))
    {
    }

    static std::unique_ptr<GridStream> make_stream(const Grid& grid,
                                                   const std::optional<ChannelPrior>& prior,
                                                   const MethodSettings& settings)
    {
        SettingsReader("", settings).integer("learning_len", 0, 4, max_input_skew);
        return std::make_unique<GridStream>(grid, "pilot-kalman", prior,
                                            estimator_settings(settings));
    }

    void set_prior(const std::optional<ChannelPrior>& prior) override
    {
        std::unique_ptr<GridStream> stream = make_stream(d_grid, prior, d_settings);
        const std::scoped_lock lock(d_mutex);
        stream->restart(d_stream->position());
        d_stream = std::move(stream);
    }

private:
    int batch_len() const override { return d_stream->block_len(); }
    void restart() override { d_stream->restart(); }

    void process(std::span<const std::vector<cf32>> batch, uint64_t /*offset*/) override
    {
        d_stream->process(batch[0], batch.size() > 1 ? batch[1] : std::span<const cf32>(),
                          d_detection, &d_trace);
    }

    const void* result(size_t port) const override
    {
        return port == 0 ? d_trace.series().find("coefficients")->second.values.data()
                         : d_detection.response.data();
    }

    Grid d_grid;
    MethodSettings d_settings;
    std::unique_ptr<GridStream> d_stream;
    Detection d_detection;
    Trace d_trace;
};

class qr_equaliser_impl final : public SymbolBlock<qr_equaliser>
{
public:
    qr_equaliser_impl(const Grid& grid, std::unique_ptr<BemEqualiser> equaliser,
                      const std::string& start_tag)
        : SymbolBlock(
              "qr_equaliser",
              vector_ports(2, {row_bytes(grid), equaliser->basis().size() * row_bytes(grid)}),
              vector_ports(
                  1, {data_bytes(grid), bits_per_symbol(grid) * sizeof(float), data_bytes(grid)}),
              start_tag),
          d_grid(grid), d_basis_size(equaliser->basis().size()), d_equaliser(std::move(equaliser))
    {
    }

    void set_settings(const MethodSettings& settings) override
    {
        auto equaliser = std::make_unique<BemEqualiser>(d_grid, settings);
        require(equaliser->basis().size() == d_basis_size, "basis_size must stay ", d_basis_size,
                ", which sets the length of an input, not ", equaliser->basis().size());
        const std::scoped_lock lock(d_mutex);
        d_equaliser = std::move(equaliser);
    }

private:
    int batch_len() const override { return 1; }
    void restart() override { d_position = 0; }

    void process(std::span<const std::vector<cf32>> batch, uint64_t /*offset*/) override
    {
        d_equaliser->process(d_position++, batch[0], batch[1], d_detection);
    }

    const void* result(size_t port) const override
    {
        return std::array<const void*, 3>{d_detection.symbols.data(), d_detection.llrs.data(),
                                          d_detection.equalised.data()}
            .at(port);
    }

    Grid d_grid;
    int d_basis_size;
    std::unique_ptr<BemEqualiser> d_equaliser;
    Detection d_detection;
    uint64_t d_position = 0;
};

class delay_estimator_impl final : public delay_estimator
{
public:
    delay_estimator_impl(const Grid& grid, int symbols, int paths, const std::string& start_tag)
        : delay_estimator("delay_estimator", vector_ports(1, {row_bytes(grid)}),
                          io_signature::make(0, 0, 0)),
          d_grid(grid), d_finder(grid, symbols, paths), d_symbols(symbols),
          d_start_key(start_key(start_tag)), d_cells(grid.fft_len())
    {
        message_port_register_out(d_port);
    }

    int work(int noutput_items, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override
    {
        const auto* rows = static_cast<const cf32*>(inputs[0]);
        get_tags_in_window(d_tags, 0, 0, noutput_items);
        for (int symbol = 0; symbol < noutput_items; ++symbol) {
            const uint64_t offset = nitems_read(0) + symbol;
            if (has_tag(d_tags, d_start_key, offset))
                d_position = 0;
            copy_usable({rows + symbol * d_cells.size(), d_cells.size()}, d_cells.data());
            d_finder.add(d_grid.symbol(d_position++), d_cells.data());
            if ((offset + 1) % d_symbols == 0)
                publish(d_finder.take());
        }
        return noutput_items;
    }

private:
    void publish(const PathSet& paths)
    {
        pmt::pmt_t message = pmt::make_dict();
        for (const auto& [key, value] :
             {std::pair{"delays", pmt::init_f64vector(paths.delays.size(), paths.delays)},
              {"powers", pmt::init_f64vector(paths.powers.size(), paths.powers)},
              {"noise_variance", pmt::from_double(paths.noise_variance)}})
            message = pmt::dict_add(message, pmt::mp(key), value);
        message_port_pub(d_port, message);
    }

    const pmt::pmt_t d_port = pmt::mp("paths");
    Grid d_grid;
    PilotDelays d_finder;
    int d_symbols;
    pmt::pmt_t d_start_key;
    std::vector<tag_t> d_tags;
    std::vector<cf32> d_cells;
    uint64_t d_position = 0;
};

} // namespace

ofdm_demodulator::sptr ofdm_demodulator::make(const Grid& grid, const std::string& start_tag)
{
    return gnuradio::make_block_sptr<ofdm_demodulator_impl>(Demodulator(grid), start_tag);
}

kalman_bem_estimator::sptr kalman_bem_estimator::make(const Grid& grid,
                                                      const std::optional<ChannelPrior>& prior,
                                                      const MethodSettings& settings,
                                                      const std::string& start_tag)
{
    return gnuradio::make_block_sptr<kalman_bem_estimator_impl>(
        kalman_bem_estimator_impl::make_stream(grid, prior, settings), settings, start_tag);
}

qr_equaliser::sptr qr_equaliser::make(const Grid& grid, const MethodSettings& settings,
                                      const std::string& start_tag)
{
    return gnuradio::make_block_sptr<qr_equaliser_impl>(
        grid, std::make_unique<BemEqualiser>(grid, settings), start_tag);
}

delay_estimator::sptr delay_estimator::make(const Grid& grid, int symbols, int paths,
                                            const std::string& start_tag)
{
    return gnuradio::make_block_sptr<delay_estimator_impl>(grid, symbols, paths, start_tag);
}

} // namespace gr::fastfade
