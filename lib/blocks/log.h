// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <sstream>
#include <string>

namespace gr::fastfade {

/// The logger's own error() does not compile as C++20 in GNU Radio 3.10.5.
inline void log_error(gr::logger& logger, const std::string& context, const std::string& reason)
{
    logger.d_logger->error(context + reason);
}

template <typename... Parts>
void log_warning(gr::logger& logger, const Parts&... parts)
{
    std::ostringstream text;
    (text << ... << parts);
    logger.d_logger->warn(text.str());
}

} // namespace gr::fastfade
