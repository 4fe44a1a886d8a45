// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/settings.h"

#include "dsp/require.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace gr::fastfade {
namespace {

/// NaN, which is in no range, where `text` is not a number.
double parse_number(const std::string& text)
{
    double value = 0;
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, value);
    return error == std::errc{} && stop == end ? value : std::nan("");
}

} // namespace

std::string list_in_words(const std::vector<std::string>& items, const char* last_joint)
{
    std::string text;
    for (size_t i = 0; i < items.size(); ++i) {
        if (i > 0)
            text += i + 1 == items.size() ? last_joint : ", ";
        text += items[i];
    }
    return text;
}

SettingsReader::SettingsReader(std::string owner, MethodSettings settings)
    : d_owner(std::move(owner)), d_settings(std::move(settings))
{
}

const std::string* SettingsReader::find(const std::string& name)
{
    d_known.insert(name);
    const auto found = d_settings.find(name);
    return found == d_settings.end() ? nullptr : &found->second;
}

int SettingsReader::integer(const std::string& name, int fallback, int low, int high)
{
    return integer_or("", 0, name, fallback, low, high);
}

int SettingsReader::integer_or(const std::string& word, int word_value, const std::string& name,
                               int fallback, int low, int high)
{
    const std::string* text = find(name);
    if (text == nullptr)
        return fallback;
    if (!word.empty() && *text == word)
        return word_value;
    const double value = parse_number(*text);
    require(value >= low && value <= high && value == std::round(value), name, " must be ",
            word.empty() ? "" : "'" + word + "' or ", "a whole number from ", low, " to ", high,
            ", not '", *text, "'");
    return static_cast<int>(value);
}

double SettingsReader::real(const std::string& name, double fallback, double low, double high)
{
    const std::string* text = find(name);
    if (text == nullptr)
        return fallback;
    const double value = parse_number(*text);
    require(value >= low && value <= high, name, " must be a number from ", low, " to ", high,
            ", not '", *text, "'");
    return value;
}

bool SettingsReader::flag(const std::string& name, bool fallback)
{
    const std::string* text = find(name);
    if (text == nullptr)
        return fallback;
    if (*text == "true" || *text == "True" || *text == "1")
        return true;
    require(*text == "false" || *text == "False" || *text == "0", name,
            " must be true or false, not '", *text, "'");
    return false;
}

std::string SettingsReader::choice(const std::string& name, const std::string& fallback,
                                   std::initializer_list<const char*> allowed)
{
    const std::string* text = find(name);
    if (text == nullptr)
        return fallback;
    require(std::find(allowed.begin(), allowed.end(), *text) != allowed.end(), name, " must be ",
            list_in_words({allowed.begin(), allowed.end()}), ", not '", *text, "'");
    return *text;
}

void SettingsReader::finish() const
{
    for (const auto& [name, value] : d_settings)
        require(d_known.contains(name), d_owner, " has no setting '", name, "'; it has ",
                d_known.empty() ? "none"
                                : list_in_words({d_known.begin(), d_known.end()}, " and "));
}

} // namespace gr::fastfade
