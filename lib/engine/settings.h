// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"

#include <initializer_list>
#include <set>

namespace gr::fastfade {

/// Reads a method's settings. Each call gives the setting's value, or `fallback` where it is not
/// set, and throws std::invalid_argument where it is not allowed.
class SettingsReader
{
public:
    /// \param owner names the method in messages
    SettingsReader(std::string owner, MethodSettings settings);

    const std::string& owner() const { return d_owner; }

    int integer(const std::string& name, int fallback, int low, int high);
    /// As integer(), but `word` is allowed too, and stands for `word_value`.
    int integer_or(const std::string& word, int word_value, const std::string& name, int fallback,
                   int low, int high);
    double real(const std::string& name, double fallback, double low, double high);
    bool flag(const std::string& name, bool fallback);
    std::string choice(const std::string& name, const std::string& fallback,
                       std::initializer_list<const char*> allowed);

    /// Throws where a setting is set that no call has asked for, and lists those that were.
    void finish() const;

private:
    const std::string* find(const std::string& name);

    std::string d_owner;
    MethodSettings d_settings;
    std::set<std::string> d_known;
};

/// "a, b or c"
std::string list_in_words(const std::vector<std::string>& items, const char* last_joint = " or ");

} // namespace gr::fastfade
