// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/estimate/carrier_tracker.h"
#include "papers/method_parts.h"

/// The methods with a tracker on each carrier. A cell is decided with the predicted gain, and the
/// tracker is then updated: with the sent value in training, and else with the decision.
namespace gr::fastfade {

std::unique_ptr<PaperMethod> make_ar_method(const MethodParts& parts, ArSource source,
                                            bool h_infinity);
std::unique_ptr<PaperMethod> make_lms(const MethodParts& parts);
std::unique_ptr<PaperMethod> make_rls(const MethodParts& parts);

template <ArSource source>
std::unique_ptr<PaperMethod> make_kalman_tracking(const MethodParts& parts)
{
    return make_ar_method(parts, source, false);
}

template <ArSource source>
std::unique_ptr<PaperMethod> make_hinf_tracking(const MethodParts& parts)
{
    return make_ar_method(parts, source, true);
}

} // namespace gr::fastfade
