// SPDX-License-Identifier: GPL-3.0-or-later
// The codes of protocols that are written in Python. No call leaves anything for the next, so any
// thread may make any.
#include "bindings.h"

#include "dsp/require.h"
#include "fec/crc.h"
#include "fec/rate_matching.h"
#include "fec/tail_biting.h"
#include "fec/turbo_code.h"

#include <map>

namespace gr::fastfade {
namespace {

/// This thread's code for blocks of a size.
template <typename Code>
Code& code_for(int input_bits)
{
    constexpr size_t most_kept = 16;
    thread_local std::map<int, Code> kept;
    if (kept.size() >= most_kept && !kept.contains(input_bits))
        kept.clear();
    return kept.try_emplace(input_bits, input_bits).first->second;
}

std::span<const uint8_t> as_bytes(std::string_view text)
{
    return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

void bind_turbo(py::module_& module)
{
    module.def("turbo_block_size", &turbo::block_size);
    module.def("turbo_sources", [](int block_bits, int version, size_t sent_bits) {
        return moved_to_array(turbo_sources(block_bits, 0, version, sent_bits));
    });
    module.def("turbo_encode", [](const Array<uint8_t>& bits, const Array<uint32_t>& sources) {
        auto& code = code_for<TurboBlockCode>(static_cast<int>(bits.size()));
        code.arrange(as_span(sources));
        std::vector<uint8_t> sent;
        code.encode(as_span(bits), sent);
        return moved_to_array(std::move(sent));
    });
    module.def(
        "turbo_decode",
        [](const Array<float>& llrs, const Array<uint32_t>& sources, int block_bits,
           bool is_segment, float sure) {
            require(llrs.size() == sources.size(), "each LLR needs a source");
            CheckedBlock block;
            {
                const py::gil_scoped_release unlocked;
                auto& code = code_for<TurboBlockCode>(block_bits);
                code.arrange(as_span(sources));
                block = code.decode_checked(as_span(llrs), is_segment ? crc24b : crc24a, sure);
            }
            return py::make_tuple(
                block.ok, moved_to_array(std::move(block.extrinsic)),
                py::bytes(reinterpret_cast<const char*>(block.bytes.data()), block.bytes.size()));
        },
        "Whether the block passes its CRC, the extrinsic LLRs, and its bytes with that CRC.");
}

void bind_tail_biting(py::module_& module)
{
    module.def("convolutional_interleaver",
               [](int count) { return moved_to_array(convolutional_interleaver(count)); });
    module.def("tail_biting_encode", [](uint64_t word, int input_bits, size_t sent_bits) {
        std::vector<uint8_t> sent(sent_bits);
        code_for<TailBitingCode>(input_bits).encode(word, sent);
        return moved_to_array(std::move(sent));
    });
    module.def(
        "tail_biting_find",
        [](const Array<float>& llrs, const Array<int32_t>& spans, int input_bits, uint16_t mask) {
            auto& code = code_for<TailBitingCode>(input_bits);
            const std::span<const int32_t> bounds = as_span(spans);
            std::vector<std::tuple<size_t, uint64_t, float, float>> found;
            std::vector<uint8_t> sent;
            for (size_t i = 0; i + 1 < bounds.size(); i += 2) {
                require(0 <= bounds[i] && bounds[i] < bounds[i + 1] && bounds[i + 1] <= llrs.size(),
                        "a span lies outside the LLRs");
                const auto own = as_span(llrs).subspan(bounds[i], bounds[i + 1] - bounds[i]);
                const uint64_t word = code.decode(own);
                if (static_cast<uint16_t>(crc16_of_word(word >> 16) ^ word) != mask)
                    continue;
                sent.resize(own.size());
                code.encode(word, sent);
                std::array<float, 2> sums{};
                for (size_t bit = 0; bit < own.size(); ++bit)
                    sums[(own[bit] > 0) != (sent[bit] != 0)] += std::abs(own[bit]);
                found.emplace_back(i / 2, word >> 16, sums[0], sums[1]);
            }
            return found;
        },
        "Of the [first, end] in `spans`, those whose message passes its masked CRC of 16 bits: "
        "their index, the message, and the sums of the LLRs for and against it.");
}

} // namespace

void bind_codes(py::module_& module)
{
    module.def("crc24a", [](std::string_view bytes) { return crc24a(as_bytes(bytes)); });
    module.def("crc24b", [](std::string_view bytes) { return crc24b(as_bytes(bytes)); });
    module.def("crc16_of_word", &crc16_of_word);
    bind_turbo(module);
    bind_tail_biting(module);
}

} // namespace gr::fastfade
