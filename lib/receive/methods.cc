// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/methods.h"

#include "dsp/require.h"
#include "receive/auto_method.h"
#include "receive/kalman_loop.h"

#include <functional>

namespace gr::fastfade {
namespace {

using Factory = std::function<std::unique_ptr<Method>(
    const Grid&, const std::optional<ChannelPrior>&, const MethodSettings&)>;

struct Entry {
    std::string name;
    Factory make;
};

Entry from_papers(const char* name, std::unique_ptr<PaperMethod> (*make)(const MethodParts&))
{
    return {name, [=](const Grid& grid, const std::optional<ChannelPrior>& prior,
                      const MethodSettings& settings) {
                require(prior.has_value(), name, " needs a prior");
                SettingsReader reader(name, settings);
                std::unique_ptr<Method> method = make({grid, *prior, reader});
                reader.finish();
                return method;
            }};
}

const std::vector<Entry>& table()
{
    static const std::vector<Entry> entries{
        {"auto", make_auto_method},
        from_papers("kalman-qr", make_kalman_qr),
        from_papers("sin-kalman", make_sin_kalman),
    };
    return entries;
}

} // namespace

std::vector<std::string> method_names()
{
    std::vector<std::string> names;
    for (const Entry& entry : table())
        names.push_back(entry.name);
    return names;
}

std::unique_ptr<Method> make_method(const std::string& name, const Grid& grid,
                                    const std::optional<ChannelPrior>& prior,
                                    const MethodSettings& settings)
{
    if (prior)
        prior->validate();
    for (const Entry& entry : table())
        if (entry.name == name)
            return entry.make(grid, prior, settings);
    refuse("method must be ", list_in_words(method_names()), ", not '", name, "'");
}

} // namespace gr::fastfade
