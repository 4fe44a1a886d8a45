// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/frame_code.h"

#include "dsp/require.h"
#include "standards/described/packet_code.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {
namespace {

class OwnCode final : public FrameCode
{
public:
    explicit OwnCode(const Description& description)
        : d_code(description), d_code_name(description.code.empty() ? "none" : description.code),
          d_rate_name(description.code.empty() ? "1" : description.code_rate),
          d_rate(8.0 * static_cast<double>(d_code.max_payload_bytes()) /
                 static_cast<double>(frame_bit_count(description)))
    {
    }

    void begin(const Frame& /*frame*/, int64_t /*index*/, const FrameCells& /*cells*/) override
    {
        d_code.restart();
        d_is_ok = false;
    }
    double rate() const override { return d_rate; }
    bool decode(std::span<const float> llrs) override
    {
        const bool is_good = d_code.decode(llrs);
        d_is_ok = d_code.is_intact();
        return is_good;
    }
    void extrinsic(std::span<const float> llrs, std::vector<float>& out) override
    {
        d_code.extrinsic(llrs, out);
    }

    void finish(Frame frame, std::vector<Frame>& frames) override
    {
        frame.ok = d_is_ok;
        frame.code = d_code_name;
        frame.code_rate = d_rate_name;
        frame.checksum = d_code.received_crc();
        frame.payload.assign(d_code.payload().begin(), d_code.payload().end());
        frames.push_back(std::move(frame));
    }

private:
    PacketCode d_code;
    std::string d_code_name;
    std::string d_rate_name;
    double d_rate;
    bool d_is_ok = false; ///< should the last try stay the last
};

class UsersCode final : public FrameCode
{
public:
    explicit UsersCode(FrameDecoder decoder) : d_decoder(std::move(decoder)) {}

    void begin(const Frame& /*frame*/, int64_t /*index*/, const FrameCells& /*cells*/) override {}

    bool decode(std::span<const float> llrs) override
    {
        d_decoded = d_decoder(llrs);
        limit_extrinsic(d_decoded.extrinsic, llrs.size());
        return d_decoded.ok;
    }

    void extrinsic(std::span<const float> /*llrs*/, std::vector<float>& out) override
    {
        out = d_decoded.extrinsic;
    }

    void finish(Frame frame, std::vector<Frame>& frames) override
    {
        frame.ok = d_decoded.ok;
        frame.payload = std::move(d_decoded.payload);
        frames.push_back(std::move(frame));
    }

private:
    FrameDecoder d_decoder;
    Decoded d_decoded;
};

} // namespace

float FrameCells::power(size_t cell) const
{
    float sum = 0;
    for (const std::span<const cf32> cells : antennas)
        sum += cell < cells.size() ? std::norm(cells[cell]) : 0;
    return sum;
}

void limit_extrinsic(std::vector<float>& llrs, size_t count)
{
    constexpr float certain = 100; // a code may say infinity, which the engine cannot add up
    require(llrs.empty() || llrs.size() == count,
            "a decoder must give an extrinsic LLR for each of the frame's ", count,
            " bits, or none, not ", llrs.size());
    for (float& llr : llrs)
        llr = std::isnan(llr) ? 0 : std::clamp(llr, -certain, certain);
}

std::unique_ptr<FrameCode> make_packet_code(const Description& description)
{
    return std::make_unique<OwnCode>(description);
}

std::unique_ptr<FrameCode> make_users_code(FrameDecoder decoder)
{
    return std::make_unique<UsersCode>(std::move(decoder));
}

} // namespace gr::fastfade
