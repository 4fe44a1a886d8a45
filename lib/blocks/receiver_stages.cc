// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/guarded.h"
#include "blocks/log.h"
#include "blocks/symbol_block.h"
#include "dsp/require.h"
#include "papers/estimate/pilot_delays.h"
#include "receiver/symbols/equaliser_stage.h"
#include "receiver/symbols/estimator_stage.h"

#include <gnuradio/fastfade/receiver_stages.h>

#include <array>

namespace gr::fastfade {
namespace {

/// The tag by which an estimator tells an equaliser what its coefficients cannot: a dictionary of
/// their `basis`, [basis size, samples], and, where they are known, their `error` and `correction`
/// from this symbol on. See BemEstimate.
const pmt::pmt_t& estimate_key()
{
    static const pmt::pmt_t key = pmt::mp("channel_estimate");
    return key;
}

pmt::pmt_t basis_to_pmt(const Basis& basis)
{
    std::vector<cf64> values;
    for (const std::vector<cf64>& function : basis.functions)
        values.insert(values.end(), function.begin(), function.end());
    return pmt::init_c64vector(values.size(), values);
}

/// Removes the first `count` values and returns them, or none where there are fewer.
template <typename T>
std::span<T> take_front(std::span<T>& values, size_t count)
{
    const std::span<T> front = values.first(values.size() < count ? 0 : count);
    values = values.subspan(front.size());
    return front;
}

size_t data_bytes(const UserGrid& user)
{
    return user.data_len() * sizeof(cf32);
}

class kalman_bem_estimator_impl : public SymbolBlock<kalman_bem_estimator>
{
public:
    kalman_bem_estimator_impl(const Grid& grid, std::unique_ptr<EstimatorStage> stage,
                              MethodSettings settings, const std::string& start_tag)
        : SymbolBlock("kalman_bem_estimator", inputs_of(stage->stream()), outputs_of(*stage),
                      start_tag, "block"),
          d_grid(grid), d_settings(std::move(settings)), d_basis(basis_to_pmt(stage->basis())),
          d_stage(std::move(stage))
    {
        make_room();
    }

    static std::unique_ptr<EstimatorStage> make_stage(const Grid& grid,
                                                      const std::optional<ChannelPrior>& prior,
                                                      const MethodSettings& settings)
    {
        SettingsReader reader("", settings);
        reader.integer("learning_len", 0, 4, max_input_skew);
        reader.integer("block_len", 0, 1, max_input_skew);
        return std::make_unique<EstimatorStage>(grid, prior, settings);
    }

    void set_prior(const std::optional<ChannelPrior>& prior) override
    {
        std::unique_ptr<EstimatorStage> stage = make_stage(d_grid, prior, d_settings);
        const std::scoped_lock lock(d_mutex);
        stage->stream().restart(d_stage->stream().position());
        d_stage = std::move(stage);
    }

private:
    static io_signature::sptr inputs_of(const GridStream& stream)
    {
        const UserGrid& user = stream.user_grid();
        return vector_ports(
            stream.antennas(),
            per_antenna(stream.antennas(), row_bytes(user.grid()), {data_bytes(user)}));
    }

    static io_signature::sptr outputs_of(EstimatorStage& stage)
    {
        const size_t rows =
            stage.stream().antennas() * row_bytes(stage.stream().user_grid().grid());
        return vector_ports(1, {stage.basis().size() * rows, rows});
    }

    int batch_len() const override { return d_stage->stream().block_len(); }
    void restart() override { d_stage->stream().restart(); }
    const PacedPool* pool() const override { return d_stage->stream().pool(); }

    Finish begin(std::span<const std::vector<cf32>> batch, uint64_t offset) override
    {
        const int antennas = d_stage->stream().antennas();
        const bool starts = d_stage->stream().position() == 0;
        d_stage->submit(joined(batch, antennas),
                        std::ssize(batch) > antennas ? batch.back() : std::span<const cf32>());
        return [this, stage = d_stage, offset, starts] {
            stage->collect(d_estimate);
            tag_estimate(offset, starts);
        };
    }

    void tag_estimate(uint64_t offset, bool starts)
    {
        const std::vector<float>& errors = d_estimate.errors;
        if (errors.empty() && !starts)
            return;
        pmt::pmt_t facts = pmt::dict_add(pmt::make_dict(), pmt::mp("basis"), d_basis);
        if (!errors.empty()) {
            facts =
                pmt::dict_add(facts, pmt::mp("error"), pmt::init_f32vector(errors.size(), errors));
            facts = pmt::dict_add(facts, pmt::mp("correction"),
                                  pmt::init_c32vector(errors.size(), d_estimate.corrections));
        }
        add_item_tag(0, offset, estimate_key(), facts);
    }

    const void* result(size_t port) const override
    {
        return port == 0 ? d_estimate.coefficients.data() : d_estimate.response.data();
    }

    Grid d_grid;
    MethodSettings d_settings;
    pmt::pmt_t d_basis;
    std::shared_ptr<EstimatorStage> d_stage;
    BemEstimate d_estimate;
};

class qr_equaliser_impl : public SymbolBlock<qr_equaliser>
{
public:
    qr_equaliser_impl(const Grid& grid, std::unique_ptr<EqualiserStage> stage,
                      const std::string& start_tag)
        : SymbolBlock("qr_equaliser", inputs_of(*stage), outputs_of(stage->user_grid()), start_tag,
                      "symbol"),
          d_grid(grid), d_antennas(stage->antennas()), d_basis_size(stage->basis().size()),
          d_stage(std::move(stage))
    {
        make_room();
    }

    void set_settings(const MethodSettings& settings) override
    {
        MethodSettings completed = settings;
        completed.try_emplace("antennas", std::to_string(d_antennas));
        auto stage = std::make_unique<EqualiserStage>(d_grid, completed);
        require_same_antennas(d_antennas, stage->antennas());
        require(stage->basis().size() == d_basis_size, "basis_size must stay ", d_basis_size,
                ", which sets the length of an input, not ", stage->basis().size());
        const std::scoped_lock lock(d_mutex);
        if (!pmt::is_null(d_tagged_basis))
            stage->set_basis(d_stage->basis());
        d_stage = std::move(stage);
    }

private:
    static io_signature::sptr inputs_of(const EqualiserStage& stage)
    {
        const int antennas = stage.antennas();
        const size_t row = row_bytes(stage.user_grid().grid());
        return vector_ports(antennas + 1,
                            per_antenna(antennas, row, {row * antennas * stage.basis().size()}));
    }

    static io_signature::sptr outputs_of(const UserGrid& user)
    {
        return vector_ports(1,
                            {data_bytes(user), user.bit_len() * sizeof(float), data_bytes(user)});
    }

    int batch_len() const override { return 1; }
    void restart() override { d_position = 0; }
    const PacedPool* pool() const override { return &d_stage->pool(); }

    Finish begin(std::span<const std::vector<cf32>> batch, uint64_t offset) override
    {
        get_tags_in_range(d_estimates, d_antennas, offset, offset + 1, estimate_key());
        for (const tag_t& tag : d_estimates)
            if (pmt::is_dict(tag.value))
                take_estimate(tag.value);
        const std::span<const cf32> cells = joined(batch, d_antennas);
        d_stage->submit(d_position++, cells.data(), d_grid.fft_len(), batch.back(),
                        take_front(d_errors, cells.size()),
                        take_front(d_corrections, cells.size()));
        return [this, stage = d_stage] { stage->collect(d_detection); };
    }

    /// The basis that coefficients come with replaces the settings', so the two cannot differ.
    void take_estimate(const pmt::pmt_t& facts)
    {
        d_facts = facts;
        d_errors = {};
        d_corrections = {};
        size_t count = 0;
        if (const auto value = pmt::dict_ref(facts, pmt::mp("error"), pmt::PMT_NIL);
            pmt::is_f32vector(value))
            d_errors = {pmt::f32vector_elements(value, count), pmt::length(value)};
        if (const auto value = pmt::dict_ref(facts, pmt::mp("correction"), pmt::PMT_NIL);
            pmt::is_c32vector(value))
            d_corrections = {pmt::c32vector_elements(value, count), pmt::length(value)};

        const pmt::pmt_t tagged = pmt::dict_ref(facts, pmt::mp("basis"), pmt::PMT_NIL);
        if (tagged == d_tagged_basis || !pmt::is_c64vector(tagged))
            return;
        const cf64* const values = pmt::c64vector_elements(tagged, count);
        const size_t length = count / d_basis_size;
        if (count % d_basis_size != 0 || std::cmp_less(length, d_grid.fft_len())) {
            log_error(*d_logger, "the coefficients' basis does not suit this block: ",
                      "give both blocks the same grid, basis_size and antennas");
            return;
        }
        Basis basis;
        for (size_t first = 0; first < count; first += length)
            basis.functions.emplace_back(values + first, values + first + length);
        d_stage->set_basis(std::move(basis));
        d_tagged_basis = tagged;
    }

    const void* result(size_t port) const override
    {
        return std::array<const void*, 3>{d_detection.symbols.data(), d_detection.llrs.data(),
                                          d_detection.equalised.data()}
            .at(port);
    }

    Grid d_grid;
    int d_antennas;
    int d_basis_size;
    std::shared_ptr<EqualiserStage> d_stage;
    Detection d_detection;
    uint64_t d_position = 0;
    std::vector<tag_t> d_estimates;
    pmt::pmt_t d_tagged_basis = pmt::PMT_NIL;
    pmt::pmt_t d_facts; ///< the last tag's, which holds the values below that are yet to be used
    std::span<const float> d_errors;
    std::span<const cf32> d_corrections;
};

class delay_estimator_impl : public delay_estimator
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

kalman_bem_estimator::sptr kalman_bem_estimator::make(const Grid& grid,
                                                      const std::optional<ChannelPrior>& prior,
                                                      const MethodSettings& settings,
                                                      const std::string& start_tag)
{
    return make_guarded<kalman_bem_estimator_impl>(
        grid, kalman_bem_estimator_impl::make_stage(grid, prior, settings), settings, start_tag);
}

qr_equaliser::sptr qr_equaliser::make(const Grid& grid, const MethodSettings& settings,
                                      const std::string& start_tag)
{
    return make_guarded<qr_equaliser_impl>(grid, std::make_unique<EqualiserStage>(grid, settings),
                                           start_tag);
}

delay_estimator::sptr delay_estimator::make(const Grid& grid, int symbols, int paths,
                                            const std::string& start_tag)
{
    return make_guarded<delay_estimator_impl>(grid, symbols, paths, start_tag);
}

} // namespace gr::fastfade
