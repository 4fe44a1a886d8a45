// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/window_decoder.h"

#include "fec/error_rate.h"
#include "receiver/frame_report.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade::dvbt {

RunDecoder::Needs WindowDecoder::begin(Job& job, const Engine& /*engine*/)
{
    constexpr int most_passes = 12;
    const Window last = std::exchange(d_window, std::any_cast<Window>(job.facts));
    if (d_window.mode != last.mode || d_window.coding != last.coding)
        d_inner.emplace(d_window.mode, d_window.coding);
    d_packets.clear();
    d_doubtful.assign((job.own_end() - job.lead) / block_symbols(d_window.mode, d_window.coding),
                      true);
    return {{most_passes, most_passes}, true};
}

Verdict WindowDecoder::decode(std::span<const float> llrs)
{
    d_llrs = llrs;
    if (d_window.coding.hierarchical)
        return {};

    const int symbols = block_symbols(d_window.mode, d_window.coding);
    const int bits = symbol_bits(d_window.mode, d_window.coding);
    d_inner->load(llrs, d_window.starts_odd, d_doubtful);
    d_bits.resize(d_doubtful.size() * symbols * bits);
    for (int block = 0; block < std::ssize(d_doubtful); ++block)
        if (d_doubtful[block])
            d_inner->decode(block, d_bits);
    d_outer.decode(d_bits, d_window.own_symbols * bits, d_packets);

    int bad = 0;
    d_doubtful.assign(d_doubtful.size(), false);
    for (const Packet& packet : d_packets) {
        if (packet.ok)
            continue;
        ++bad;
        const int last_bit = packet.first_bit + packet_span_bits - 1;
        std::fill(d_doubtful.begin() + packet.first_bit / (symbols * bits),
                  d_doubtful.begin() + last_bit / (symbols * bits) + 1, true);
    }
    return {bad};
}

/// The other blocks' cells are clear enough without the code's help.
void WindowDecoder::feed_back(std::span<const float> llrs, std::vector<float>& extrinsic)
{
    extrinsic.assign(llrs.size(), 0.0F);
    for (int block = 0; block < std::ssize(d_doubtful); ++block)
        if (d_doubtful[block])
            d_inner->extrinsic(block, extrinsic);
}

void WindowDecoder::mark_decoded(std::vector<bool>& symbols) const
{
    for (const bool is_doubtful : d_doubtful)
        symbols.insert(symbols.end(), block_symbols(d_window.mode, d_window.coding), !is_doubtful);
}

void WindowDecoder::finish(Job& job, RunReport& report)
{
    const int first = job.lead;
    const int end = first + d_window.own_symbols;
    Frame common = report.frame(first, end);
    common.modulation = to_string(d_window.coding.modulation);
    common.code = "convolutional";
    common.code_rate = d_window.coding.code_rate();
    if (!report.is_shed() && d_window.coding.hierarchical)
        common.status = "hierarchical";
    if (!common.status.empty()) {
        job.frames.push_back(std::move(common));
        return;
    }
    common.error_rate = expected_error_rate(d_llrs);

    const SampleTime start = job.run.start_of(first);
    const double samples_per_bit = (job.run.start_of(end) - start) / d_window.own_symbols /
                                   symbol_bits(d_window.mode, d_window.coding);
    const auto sample_at = [&](int bit) {
        return std::max<int64_t>(0, (start + bit * samples_per_bit).nearest());
    };
    for (const Packet& packet : d_packets) {
        if (job.frames.empty() || job.frames.back().ok != packet.ok) {
            Frame& frame = job.frames.emplace_back(common);
            frame.sample = sample_at(packet.first_bit);
            frame.ok = packet.ok;
            frame.status = packet.ok ? "ok" : "bad_crc";
        }
        Frame& frame = job.frames.back();
        frame.sample_count = sample_at(packet.first_bit + codeword_bits) - frame.sample;
        if (packet.ok)
            frame.payload.insert(frame.payload.end(), packet.bytes.begin(), packet.bytes.end());
    }
    if (!job.frames.empty())
        report.add_view(first, end,
                        std::ranges::max_element(job.frames, {}, &Frame::sample_count)->view, true);
}

} // namespace gr::fastfade::dvbt
