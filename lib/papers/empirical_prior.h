// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/learn_prior.h"
#include "papers/paper_method.h"

#include <functional>

namespace gr::fastfade {

using MethodForPrior = std::function<std::unique_ptr<PaperMethod>(const ChannelPrior&)>;

/// Lets a method of the papers do without a prior, by empirical Bayes. `blind`, which needs none,
/// receives the first `learning_len` symbols; a prior is learnt from its result; and the method
/// then receives the stream from its start.
std::unique_ptr<PaperMethod> with_empirical_prior(std::unique_ptr<Method> blind,
                                                  MethodForPrior make, int cp_len, int learning_len,
                                                  PriorLimits limits);

} // namespace gr::fastfade
