// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/method_parts.h"

/// The methods that estimate each symbol from its pilots, and then detect it once.
namespace gr::fastfade {

/// The Kalman BEM estimator and the QR equaliser, as the separate blocks chain them.
std::unique_ptr<PaperMethod> make_pilot_kalman(const MethodParts& parts);
std::unique_ptr<PaperMethod> make_vsvo(const MethodParts& parts);
std::unique_ptr<PaperMethod> make_vsso(const MethodParts& parts);
std::unique_ptr<PaperMethod> make_bem_lmmse(const MethodParts& parts);
std::unique_ptr<PaperMethod> make_ls_lpi(const MethodParts& parts);
std::unique_ptr<PaperMethod> make_lmmse_lpi(const MethodParts& parts);

} // namespace gr::fastfade
