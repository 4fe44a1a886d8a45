// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/guarded.h"
#include "blocks/symbol_block.h"
#include "receiver/symbols/demodulator.h"

#include <gnuradio/fastfade/receiver_stages.h>

namespace gr::fastfade {
namespace {

/// It keeps the unfinished symbol itself, since a start tag may cut that short.
class ofdm_demodulator_impl : public ofdm_demodulator
{
public:
    ofdm_demodulator_impl(Demodulator demodulator, const std::string& start_tag, int antennas)
        : ofdm_demodulator(
              "ofdm_demodulator", vector_ports(antennas, per_antenna(antennas, sizeof(cf32))),
              vector_ports(antennas, per_antenna(antennas, row_bytes(demodulator.grid()),
                                                 per_antenna(antennas, demodulator.pilot_len() *
                                                                           sizeof(cf32)))),
              demodulator.grid().symbol_len()),
          d_demodulator(std::move(demodulator)), d_start_key(start_key(start_tag)),
          d_samples(antennas, 2 * d_demodulator.grid().fft_len())
    {
        set_fixed_rate(false);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::ranges::fill(required, 1);
    }

    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        d_offered = std::ranges::min(available);
        const int produced = work(noutput_items, inputs, outputs);
        consume_each(d_taken);
        return produced;
    }

    int work(int noutput_items, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        get_tags_in_window(d_tags, 0, 0, d_offered);
        std::ranges::stable_sort(d_tags, {}, &tag_t::offset);
        const auto place_of = [&](const tag_t& tag) {
            return static_cast<int>(tag.offset - nitems_read(0));
        };
        auto tag = d_tags.begin();
        int produced = 0;
        for (d_taken = 0; produced < noutput_items && d_taken < d_offered;) {
            for (; tag != d_tags.end() && place_of(*tag) == d_taken; ++tag)
                take_tag(*tag);
            const int symbol_len = d_demodulator.symbol_len(d_position);
            const int end = tag == d_tags.end() ? d_offered : place_of(*tag);
            take_samples(inputs, std::min(symbol_len - d_held, end - d_taken));
            if (d_held == symbol_len)
                give_symbol(outputs, produced++);
        }
        return produced;
    }

private:
    void take_tag(const tag_t& tag)
    {
        if (pmt::eq(tag.key, d_start_key)) {
            d_position = 0;
            d_held = 0;
            // The tags of the dropped samples go to the next symbol, which needs but one start.
            std::erase_if(d_held_tags,
                          [&](const tag_t& held) { return pmt::eq(held.key, d_start_key); });
        }
        d_held_tags.push_back(tag);
    }

    void take_samples(const gr_vector_const_void_star& inputs, int count)
    {
        for (int a = 0; a < d_samples.rows(); ++a)
            std::copy_n(static_cast<const cf32*>(inputs[a]) + d_taken, count,
                        d_samples[a] + d_held);
        d_taken += count;
        d_held += count;
    }

    void give_symbol(const gr_vector_void_star& outputs, int item)
    {
        const auto row = [&](size_t port, ptrdiff_t length) {
            return port < outputs.size() ? static_cast<cf32*>(outputs[port]) + item * length
                                         : nullptr;
        };
        for (int a = 0; a < d_samples.rows(); ++a)
            d_demodulator.process(d_position, 1, d_samples[a],
                                  row(a, d_demodulator.grid().fft_len()),
                                  row(d_samples.rows() + a, d_demodulator.pilot_len()));
        for (tag_t& tag : d_held_tags) {
            tag.offset = nitems_written(0) + item;
            for (size_t port = 0; port < outputs.size(); ++port)
                add_item_tag(port, tag);
        }
        d_held_tags.clear();
        d_held = 0;
        ++d_position;
    }

    Demodulator d_demodulator;
    pmt::pmt_t d_start_key;
    uint64_t d_position = 0;
    Plane<cf32> d_samples; ///< of the unfinished symbol, by antenna
    int d_held = 0;        ///< how many it has
    std::vector<tag_t> d_held_tags;
    std::vector<tag_t> d_tags;
    int d_offered = 0; ///< samples, in this call
    int d_taken = 0;
};

} // namespace

ofdm_demodulator::sptr ofdm_demodulator::make(const Grid& grid, const std::string& start_tag,
                                              int antennas)
{
    require_range("antennas", antennas, 1, max_antennas);
    return make_guarded<ofdm_demodulator_impl>(Demodulator(grid), start_tag, antennas);
}

} // namespace gr::fastfade
