// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/paper_pass.h"

#include "dsp/require.h"
#include "engine/report.h"
#include "engine/settings.h"
#include "papers/learn_prior.h"
#include "receiver/symbols/methods.h"

namespace gr::fastfade {
namespace {

Grid grid_of(std::span<const SymbolLayout* const> layouts, int cp_len)
{
    std::vector<SymbolLayout> cycle;
    for (const SymbolLayout* layout : layouts)
        cycle.push_back(*layout);
    return {cp_len, std::move(cycle)};
}

} // namespace

void require_paper_method(const std::string& method, std::span<const SymbolLayout* const> layouts,
                          int cp_len, int antennas)
{
    std::vector<std::string> names = method_names();
    names.insert(names.begin() + 1, "one-tap");
    require(std::ranges::count(names, method) > 0, "method must be ", list_in_words(names),
            ", not '", method, "'");
    require(antennas == 1, method, " takes one antenna, not ", antennas,
            ": the papers' methods all do. Use auto");
    make_method(method, grid_of(layouts, cp_len), ChannelPrior{{0, 1}, {0.5, 0.5}, 0.025, 0.01},
                {});
}

Outcome receive_by_paper(const std::string& method, Engine& engine, const Task& task,
                         Decoder& decoder, Detection& detection)
{
    constexpr int learning_passes = 4;
    receive(engine, {.run = task.run, .effort = {learning_passes, learning_passes}});
    append_response(engine, detection.response);
    detection.report = report(engine);

    const Grid grid = grid_of(task.run.layouts, engine.config().cp_len);
    for (int paths = PriorLimits().max_paths;; paths /= 2) {
        try {
            const ChannelPrior prior =
                learn_prior(task.run, detection, grid.cp_len(), {.max_paths = paths});
            make_method(method, grid, prior, {})->process(task.run, detection);
            break;
        } catch (const std::invalid_argument&) { // more paths than the method has pilots for
            if (paths == 1)
                throw;
        }
    }
    return {decoder.decode(detection.llrs).failures == 0,
            static_cast<int>(std::ceil(detection.report.iterations))};
}

} // namespace gr::fastfade
