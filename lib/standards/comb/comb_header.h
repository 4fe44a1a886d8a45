// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/burst/frame_format.h"

namespace gr::fastfade::comb {

// The header's bits, in format version 1, which has the convolutional code, and 2, which has LDPC.

constexpr int header_bits = 48;
constexpr size_t max_payload_bytes = 8192;
constexpr int sequence_count = 4096;
/// Version 1 has all but the last.
constexpr std::array modulations{Modulation::bpsk, Modulation::qpsk, Modulation::qam16,
                                 Modulation::qam64, Modulation::qam256};

inline size_t index_of(Modulation modulation)
{
    return std::ranges::find(modulations, modulation) - modulations.begin();
}

/// Whether a header can name the two together.
bool can_signal(Code code, Modulation modulation);
void write_header(const FrameHeader& header, std::vector<uint8_t>& bits);
/// Nothing, where the check fails or the version is not known.
std::optional<FrameHeader> read_header(std::span<const uint8_t> bits);

} // namespace gr::fastfade::comb
