// SPDX-License-Identifier: GPL-3.0-or-later
// A user's decoder or protocol, in the engine's loop. Their other half is in _described/.
#include "bindings.h"

#include "standards/described/protocol.h"

#include <deque>

namespace gr::fastfade {
namespace {

FrameDecoder decoder_from(const py::object& function)
{
    if (function.is_none())
        return {};
    return [held = held_by_any_thread(function)](std::span<const float> llrs) {
        const py::gil_scoped_acquire locked;
        const auto [ok, extrinsic, payload] =
            (*held)(to_array(llrs)).cast<std::tuple<bool, Array<float>, std::string>>();
        const std::span<const float> values = as_span(extrinsic);
        return Decoded{ok, {values.begin(), values.end()}, {payload.begin(), payload.end()}};
    };
}

/// Takes a Dialogue through one frame at a time.
class ProtocolCode final : public FrameCode
{
public:
    ProtocolCode(const py::object& dialogue, std::vector<SymbolLayout> symbols)
        : d_dialogue(held_by_any_thread(dialogue)), d_symbols(std::move(symbols))
    {
    }

    void begin(const Frame& frame, int64_t index) override
    {
        const py::gil_scoped_acquire locked;
        d_layouts.clear();
        d_owned.clear();
        take(d_dialogue->attr("begin")(frame.sample, index));
    }

    std::span<const SymbolLayout* const> layouts() const override { return d_layouts; }

    bool decode(std::span<const float> llrs) override
    {
        const py::gil_scoped_acquire locked;
        const auto [ok, extrinsic] = d_dialogue->attr("decode")(to_array(llrs)).cast<std::pair<bool, Array<float>>>();
        d_extrinsic.assign(extrinsic.data(), extrinsic.data() + extrinsic.size());
        limit_extrinsic(d_extrinsic, llrs.size());
        return ok;
    }

    void extrinsic(std::span<const float> /*llrs*/, std::vector<float>& out) override { out = d_extrinsic; }

    bool go_on() override
    {
        const py::gil_scoped_acquire locked;
        return take(d_dialogue->attr("go_on")());
    }

    void finish(Frame frame, std::vector<Frame>& frames) override
    {
        using Packet = std::tuple<std::string, bool, decltype(Frame::fields)>;
        const py::gil_scoped_acquire locked;
        for (auto& [payload, ok, fields] : d_dialogue->attr("packets")().cast<std::vector<Packet>>()) {
            frame.payload.assign(payload.begin(), payload.end());
            frame.ok = ok;
            frame.fields = std::move(fields);
            frames.push_back(frame);
        }
    }

private:
    /// \param stage None, or each cell's place among some constellations, and those
    bool take(const py::object& stage)
    {
        if (stage.is_none())
            return false;
        const auto [places, constellations] = stage.cast<std::pair<Array<int8_t>, std::vector<Constellation>>>();
        d_layouts.clear();
        for (const int8_t* place = places.data(); const SymbolLayout& symbol : d_symbols) {
            std::vector<DataCarriers> groups;
            groups.reserve(constellations.size());
            for (const Constellation& constellation : constellations)
                groups.push_back({{}, constellation});
            for (int column = 0; column < symbol.fft_len(); ++column, ++place)
                if (*place >= 0)
                    groups.at(*place).carriers.push_back(column - symbol.fft_len() / 2);
            std::erase_if(groups, [](const DataCarriers& group) { return group.carriers.empty(); });
            d_layouts.push_back(&d_owned.emplace_back(with_data(symbol, groups)));
        }
        return true;
    }

    std::shared_ptr<py::object> d_dialogue;
    std::vector<SymbolLayout> d_symbols;
    std::deque<SymbolLayout> d_owned; ///< of every stage of this frame
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<float> d_extrinsic;
};

} // namespace

std::unique_ptr<FrameReceiver> receiver_for(const AnyWaveform& waveform, const ReceiverOptions& options, const py::object& decoder)
{
    const auto* const description = std::get_if<Description>(&waveform);
    if (description == nullptr) {
        if (!decoder.is_none())
            throw py::value_error("a decoder needs a described waveform: the others have their own");
        return FrameReceiver::make(std::get<std::string>(waveform), options);
    }
    if (!py::hasattr(decoder, "dialogue"))
        return make_receiver(*description, options, decoder_from(decoder));
    return make_staged_receiver(*description, options, [held = held_by_any_thread(decoder), symbols = description->symbols] {
        const py::gil_scoped_acquire locked;
        return std::make_unique<ProtocolCode>(held->attr("dialogue")(), symbols);
    });
}

} // namespace gr::fastfade
