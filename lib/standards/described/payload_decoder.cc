// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/payload_decoder.h"

#include "dsp/require.h"
#include "dsp/stage_clock.h"
#include "standards/described/packet_code.h"

#include <cmath>

namespace gr::fastfade {
namespace {

class PlainBits final : public PayloadDecoder
{
public:
    bool has_check() const override { return false; }
    Verdict decode(std::span<const float> /*llrs*/) override { return {}; }

    void finish(Frame& frame) override
    {
        frame.ok = true;
        frame.code_rate = "1";
        frame.payload.resize((frame.bits.size() + 7) / 8);
        for (size_t i = 0; i < frame.bits.size(); ++i)
            frame.payload[i / 8] |= frame.bits[i] << (7 - i % 8);
    }
};

/// One that needs an LLR for every bit.
class WholeFrameDecoder : public PayloadDecoder
{
public:
    explicit WholeFrameDecoder(const Description& description)
        : d_llrs(frame_bit_count(description))
    {
    }

    Verdict decode(std::span<const float> llrs) final
    {
        const InStage stage(Stage::decode);
        std::fill(std::ranges::copy(llrs, d_llrs.begin()).out, d_llrs.end(), 0.0F);
        d_is_ok = decode_whole();
        return {d_is_ok ? 0 : 1};
    }

    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) final
    {
        const InStage stage(Stage::decode);
        whole_extrinsic(extrinsic);
        extrinsic.resize(std::min(extrinsic.size(), llrs.size()));
    }

protected:
    virtual bool decode_whole() = 0;
    virtual void whole_extrinsic(std::vector<float>& extrinsic) = 0;

    std::vector<float> d_llrs;
    bool d_is_ok = false;
};

class PacketDecoder final : public WholeFrameDecoder
{
public:
    explicit PacketDecoder(const Description& description)
        : WholeFrameDecoder(description), d_code(description),
          d_code_name(description.code.empty() ? "none" : description.code),
          d_rate_name(description.code.empty() ? "1" : description.code_rate)
    {
    }

    double rate() const override
    {
        return 8.0 * static_cast<double>(d_code.max_payload_bytes()) /
               static_cast<double>(d_llrs.size());
    }
    void restart() override { d_code.restart(); }

    void finish(Frame& frame) override
    {
        frame.ok = d_is_ok;
        frame.code = d_code_name;
        frame.code_rate = d_rate_name;
        frame.checksum = d_code.received_crc();
        frame.payload.assign(d_code.payload().begin(), d_code.payload().end());
    }

private:
    bool decode_whole() override { return d_code.decode(d_llrs); }
    void whole_extrinsic(std::vector<float>& extrinsic) override
    {
        d_code.extrinsic(d_llrs, extrinsic);
    }

    PacketCode d_code;
    std::string d_code_name;
    std::string d_rate_name;
};

class UsersDecoder final : public WholeFrameDecoder
{
public:
    UsersDecoder(const Description& description, FrameDecoder decoder)
        : WholeFrameDecoder(description), d_decoder(std::move(decoder))
    {
    }

    void finish(Frame& frame) override
    {
        frame.ok = d_is_ok;
        frame.payload = std::move(d_decoded.payload);
    }

private:
    bool decode_whole() override
    {
        constexpr float certain = 100; // a code may say infinity, which the engine cannot add up
        d_decoded = d_decoder(d_llrs);
        require(d_decoded.extrinsic.empty() || d_decoded.extrinsic.size() == d_llrs.size(),
                "a decoder must give an extrinsic LLR for each of the frame's ", d_llrs.size(),
                " bits, or none, not ", d_decoded.extrinsic.size());
        for (float& llr : d_decoded.extrinsic)
            llr = std::isnan(llr) ? 0 : std::clamp(llr, -certain, certain);
        return d_decoded.ok;
    }
    void whole_extrinsic(std::vector<float>& extrinsic) override
    {
        extrinsic = d_decoded.extrinsic;
    }

    FrameDecoder d_decoder;
    Decoded d_decoded;
};

} // namespace

std::unique_ptr<PayloadDecoder> PayloadDecoder::make(const Description& description,
                                                     FrameDecoder user)
{
    if (user)
        return std::make_unique<UsersDecoder>(description, std::move(user));
    if (!description.crc.empty())
        return std::make_unique<PacketDecoder>(description);
    return std::make_unique<PlainBits>();
}

} // namespace gr::fastfade
