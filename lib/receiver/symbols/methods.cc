// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/methods.h"

#include "dsp/require.h"
#include "papers/empirical_prior.h"
#include "papers/feed_forward.h"
#include "papers/kalman_loop.h"
#include "papers/ls_sis.h"
#include "papers/per_carrier.h"
#include "receiver/symbols/auto_method.h"

#include <functional>

namespace gr::fastfade {
namespace {

using Factory = std::function<std::unique_ptr<Method>(
    const Grid&, const std::optional<ChannelPrior>&, const MethodSettings&)>;

using PaperFactory = std::unique_ptr<PaperMethod> (*)(const MethodParts&);

struct Entry {
    std::string name;
    Factory make;
    bool per_carrier = false;
};

Entry from_papers(const char* name, PaperFactory make, PriorLimits limits = {})
{
    return {name, [=](const Grid& grid, const std::optional<ChannelPrior>& prior,
                      const MethodSettings& settings) {
                SettingsReader reader(name, settings);
                const int learning_len = reader.integer("learning_len", 64, 4, 4096);
                const MethodForPrior for_prior = [=](const ChannelPrior& known) {
                    SettingsReader own = reader;
                    std::unique_ptr<PaperMethod> method = make({grid, known, own});
                    own.finish();
                    return method;
                };
                if (prior)
                    return for_prior(*prior);
                return with_empirical_prior(make_method("auto", grid, std::nullopt, {}), for_prior,
                                            grid.cp_len(), learning_len, limits);
            }};
}

Entry per_carrier(const char* name, PaperFactory make)
{
    return {name, from_papers(name, make).make, true};
}

const std::vector<Entry>& table()
{
    static const std::vector<Entry> entries{
        {"auto", make_auto_method},
        from_papers("kalman-qr", make_kalman_qr),
        from_papers("sin-kalman", make_sin_kalman),
        from_papers("pilot-kalman", make_pilot_kalman),
        from_papers("ls-sis", make_ls_sis),
        from_papers("ls-lpi", make_ls_lpi),
        from_papers("lmmse-lpi", make_lmmse_lpi),
        from_papers("vsso", make_vsso, {.whole_samples = true}),
        from_papers("vsvo", make_vsvo),
        from_papers("bem-lmmse", make_bem_lmmse),
        per_carrier("cross-kalman", make_kalman_tracking<ArSource::cross>),
        per_carrier("cross-hinf", make_hinf_tracking<ArSource::cross>),
        per_carrier("serial-kalman", make_kalman_tracking<ArSource::serial>),
        per_carrier("serial-hinf", make_hinf_tracking<ArSource::serial>),
        per_carrier("yw-kalman", make_kalman_tracking<ArSource::yule_walker>),
        per_carrier("yw-hinf", make_hinf_tracking<ArSource::yule_walker>),
        per_carrier("lms", make_lms),
        per_carrier("rls", make_rls),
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

bool tracks_each_carrier(const std::string& name)
{
    return std::ranges::any_of(
        table(), [&](const Entry& entry) { return entry.name == name && entry.per_carrier; });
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
