// SPDX-License-Identifier: GPL-3.0-or-later
// A user's decoder or protocol, in the engine's loop. Their other half is in _described/.
#include "bindings.h"

#include "standards/described/protocol.h"

#include <map>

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
    ProtocolCode(const py::object& dialogue, std::vector<SymbolLayout> symbols, bool wants_all_rows)
        : d_dialogue(held_by_any_thread(dialogue)), d_symbols(std::move(symbols)),
          d_wants_all_rows(wants_all_rows), d_made(d_symbols.size())
    {
    }

    void begin(const Frame& frame, int64_t index, const FrameCells& cells) override
    {
        const py::gil_scoped_acquire locked;
        d_layouts.clear();
        d_rows = FrameCode::wanted_rows();
        constexpr size_t most_kept = 8; // layouts of a row: a few stages, of a few kinds of frame
        for (auto& made : d_made)
            if (made.size() > most_kept)
                made.clear();
        d_cells = std::make_shared<FrameCells>(cells);
        const py::cpp_function power(
            [lent = std::weak_ptr(d_cells)](const Array<int64_t>& indices) {
                const std::shared_ptr<FrameCells> own = lent.lock();
                if (!own)
                    throw py::value_error("a frame's cells last only until its protocol returns");
                double sum = 0;
                for (const int64_t index : as_span(indices))
                    sum += own->power(index);
                return indices.size() > 0 ? sum / static_cast<double>(indices.size()) : 0;
            });
        take(d_dialogue->attr("begin")(frame.sample, index, power));
    }

    std::span<const SymbolLayout* const> layouts() const override { return d_layouts; }

    std::pair<int, int> wanted_rows() const override
    {
        return d_wants_all_rows ? FrameCode::wanted_rows() : d_rows;
    }

    bool decode(std::span<const float> llrs) override
    {
        const py::gil_scoped_acquire locked;
        const auto [ok, extrinsic] =
            d_dialogue->attr("decode")(to_array(llrs)).cast<std::pair<bool, Array<float>>>();
        d_extrinsic.assign(extrinsic.data(), extrinsic.data() + extrinsic.size());
        limit_extrinsic(d_extrinsic, llrs.size());
        return ok;
    }

    void extrinsic(std::span<const float> /*llrs*/, std::vector<float>& out) override
    {
        out = d_extrinsic;
    }

    bool go_on() override
    {
        const py::gil_scoped_acquire locked;
        return take(d_dialogue->attr("go_on")());
    }

    void finish(Frame frame, std::vector<Frame>& frames) override
    {
        using Packet = std::tuple<std::string, bool, decltype(Frame::fields)>;
        const py::gil_scoped_acquire locked;
        d_cells.reset();
        for (auto& [payload, ok, fields] :
             d_dialogue->attr("packets")().cast<std::vector<Packet>>()) {
            auto cells = std::tuple(std::exchange(frame.symbols, {}), std::exchange(frame.llrs, {}),
                                    std::exchange(frame.bits, {}), std::exchange(frame.view, {}));
            Frame& own = frames.emplace_back(frame); // and the first gets the cells
            std::tie(own.symbols, own.llrs, own.bits, own.view) = std::move(cells);
            own.payload.assign(payload.begin(), payload.end());
            own.ok = ok;
            own.fields = std::move(fields);
        }
    }

private:
    /// \param stage None, or: each cell's place among some constellations; those; a name for each
    /// of
    ///              them; and the rows that are wanted
    bool take(const py::object& stage)
    {
        if (stage.is_none())
            return false;
        const auto [places, listed, names, rows] = stage.cast<
            std::tuple<Array<int8_t>, py::list, std::vector<int64_t>, std::pair<int, int>>>();
        d_rows = rows;
        d_layouts.clear();
        std::vector<Constellation> constellations;
        for (size_t row = 0; row < d_symbols.size(); ++row) {
            const size_t fft_len = d_symbols[row].fft_len();
            const std::span<const int8_t> own = as_span(places).subspan(row * fft_len, fft_len);
            std::string key(reinterpret_cast<const char*>(own.data()), own.size());
            const auto used = static_cast<size_t>(is_blank(key) ? 0 : std::ranges::max(own) + 1);
            key.resize(used > 0 ? key.size() : 0);
            key.append(reinterpret_cast<const char*>(names.data()), used * sizeof(int64_t));
            auto found = d_made[row].find(key);
            if (found == d_made[row].end()) {
                if (constellations.empty())
                    constellations = listed.cast<std::vector<Constellation>>();
                found =
                    d_made[row].emplace(key, layout_of(d_symbols[row], own, constellations)).first;
            }
            d_layouts.push_back(&found->second);
        }
        return true;
    }

    static bool is_blank(std::string_view places)
    {
        return places.front() == static_cast<char>(-1) &&
               places.substr(1) == places.substr(0, places.size() - 1);
    }

    static SymbolLayout layout_of(const SymbolLayout& symbol, std::span<const int8_t> places,
                                  const std::vector<Constellation>& constellations)
    {
        std::vector<DataCarriers> groups;
        groups.reserve(constellations.size());
        for (const Constellation& constellation : constellations)
            groups.push_back({{}, constellation});
        for (int column = 0; column < symbol.fft_len(); ++column)
            if (places[column] >= 0)
                groups.at(places[column]).carriers.push_back(column - symbol.fft_len() / 2);
        std::erase_if(groups, [](const DataCarriers& group) { return group.carriers.empty(); });
        return with_data(symbol, groups);
    }

    std::shared_ptr<py::object> d_dialogue;
    std::vector<SymbolLayout> d_symbols;
    bool d_wants_all_rows;
    std::vector<std::map<std::string, SymbolLayout>> d_made; ///< for each row, by what it carries
    std::shared_ptr<FrameCells> d_cells;
    std::pair<int, int> d_rows;
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<float> d_extrinsic;
};

} // namespace

std::unique_ptr<FrameReceiver>
receiver_for(const AnyWaveform& waveform, const ReceiverOptions& options, const py::object& decoder)
{
    const auto* const description = std::get_if<Description>(&waveform);
    if (description == nullptr) {
        if (!decoder.is_none())
            throw py::value_error(
                "a decoder needs a described waveform: the others have their own");
        if (const auto* const standard = std::get_if<py::object>(&waveform))
            return standard_receiver(*standard, options);
        return FrameReceiver::make(std::get<std::string>(waveform), options);
    }
    if (!py::hasattr(decoder, "dialogue"))
        return make_receiver(*description, options, decoder_from(decoder));
    return make_staged_receiver(*description, options,
                                [held = held_by_any_thread(decoder), symbols = description->symbols,
                                 wants_all_rows = options.keep_view || options.sound] {
                                    const py::gil_scoped_acquire locked;
                                    return std::make_unique<ProtocolCode>(held->attr("dialogue")(),
                                                                          symbols, wants_all_rows);
                                });
}

} // namespace gr::fastfade
