// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/guarded.h"
#include "blocks/symbol_block.h"
#include "dsp/require.h"
#include "receiver/symbols/grid_stream.h"
#include "receiver/symbols/methods.h"

#include <gnuradio/fastfade/joint_receiver.h>

#include <array>
#include <numeric>

namespace gr::fastfade {
namespace {

pmt::pmt_t to_pmt(const ChannelReport& report)
{
    const double snr = std::reduce(report.antenna_snrs.begin(), report.antenna_snrs.end());
    pmt::pmt_t dictionary = pmt::make_dict();
    for (const auto& [key, value] : {std::pair{"snr_db", snr_in_db(snr)},
                                     {"power", report.power},
                                     {"noise_variance", report.noise_variance},
                                     {"doppler", report.doppler_spread},
                                     {"doppler_centre", report.doppler_centre},
                                     {"delay_spread", report.delay_spread},
                                     {"iterations", report.iterations}})
        dictionary = pmt::dict_add(dictionary, pmt::mp(key), pmt::from_double(value));
    std::vector<double> each = report.antenna_snrs;
    std::ranges::transform(each, each.begin(), snr_in_db);
    return pmt::dict_add(dictionary, pmt::mp("antenna_snr_db"),
                         pmt::init_f64vector(each.size(), each));
}

io_signature::sptr output_ports(const UserGrid& user, int antennas)
{
    const size_t data = user.data_len() * sizeof(cf32);
    return vector_ports(
        1, {data, user.bit_len() * sizeof(float), antennas * row_bytes(user.grid()), data});
}

class joint_receiver_impl : public SymbolBlock<joint_receiver>
{
public:
    joint_receiver_impl(const Grid& grid, const UserGrid& user, int antennas,
                        std::vector<cf32> training, const std::string& start_tag)
        : SymbolBlock("joint_receiver",
                      vector_ports(antennas, per_antenna(antennas, row_bytes(grid))),
                      output_ports(user, antennas), start_tag, "block"),
          d_grid(grid), d_antennas(antennas), d_data_len(user.data_len()),
          d_training(std::move(training))
    {
        require(d_training.size() % d_data_len == 0, "training_data must hold whole symbols of ",
                d_data_len, " data cells, not ", d_training.size(), " cells");
    }

    void set_method(const std::string& method, const std::optional<ChannelPrior>& prior,
                    const MethodSettings& settings) override
    {
        auto stream =
            std::make_unique<GridStream>(d_grid, method, prior, completed(method, settings));
        require_same_antennas(d_antennas, stream->antennas());
        if (!d_training.empty())
            stream->require_use_of_sent("training_data");
        const std::scoped_lock lock(d_mutex);
        stream->restart(d_stream == nullptr ? 0 : d_stream->position());
        const bool is_first = d_stream == nullptr;
        d_stream = std::move(stream);
        if (is_first)
            make_room();
    }

private:
    MethodSettings completed(const std::string& method, MethodSettings settings) const
    {
        const auto detector = settings.find("detector");
        require(
            detector == settings.end() || detector->second != "none",
            "detector must be qr, sis or one-tap in a block that puts out decisions, not 'none'");
        require(!settings.contains("training"),
                "training follows from training_data in this block");
        if (!d_training.empty() && tracks_each_carrier(method))
            settings["training"] = "sent";
        settings.try_emplace("antennas", std::to_string(d_antennas));
        return settings;
    }

    int batch_len() const override { return d_stream->block_len(); }
    const PacedPool* pool() const override { return d_stream->pool(); }

    void restart() override
    {
        d_stream->restart();
        d_next_report = 0;
    }

    Finish begin(std::span<const std::vector<cf32>> batch, uint64_t offset) override
    {
        constexpr uint64_t least_report_interval = 32; // symbols: a tag costs more than one
        const size_t symbols = batch[0].size() / d_grid.fft_len();
        const auto rest =
            std::span(d_training)
                .subspan(std::min<uint64_t>(d_stream->position() * d_data_len, d_training.size()));
        d_stream->submit(joined(batch, d_antennas),
                         rest.first(std::min(symbols * d_data_len, rest.size())), nullptr);
        const bool reports = offset >= d_next_report;
        if (reports)
            d_next_report = offset + least_report_interval;
        return [this, stream = d_stream, offset, reports] {
            stream->collect(d_detection);
            if (reports)
                tag_report(offset);
        };
    }

    void tag_report(uint64_t offset)
    {
        tag_t tag;
        tag.offset = offset;
        tag.key = d_report_key;
        tag.value = to_pmt(d_detection.report);
        tag_outputs(tag);
    }

    const void* result(size_t port) const override
    {
        return std::array<const void*, 4>{d_detection.symbols.data(), d_detection.llrs.data(),
                                          d_detection.response.data(), d_detection.equalised.data()}
            .at(port);
    }

    const pmt::pmt_t d_report_key = pmt::mp("channel_report");
    Grid d_grid;
    int d_antennas;
    size_t d_data_len;
    std::vector<cf32> d_training;
    std::shared_ptr<GridStream> d_stream;
    Detection d_detection;
    uint64_t d_next_report = 0;
};

} // namespace

joint_receiver::sptr joint_receiver::make(const Grid& grid, const std::string& method,
                                          const std::optional<ChannelPrior>& prior,
                                          const MethodSettings& settings,
                                          const std::vector<cf32>& training_data,
                                          const std::string& start_tag)
{
    MethodSettings others = settings;
    sptr block = make_guarded<joint_receiver_impl>(grid, UserGrid(grid), take_antennas(others),
                                                   training_data, start_tag);
    block->set_method(method, prior, settings);
    return block;
}

} // namespace gr::fastfade
