// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/channel_settings.h>

namespace gr::fastfade {

/// Throws std::invalid_argument, naming the field and its allowed values.
void validate(const TrainPass& pass);

/// The path's gain once the train has gone `travelled` wavelengths from its start. Its phase is the
/// range to the station, which is the integral of the standard's Doppler shift.
std::complex<double> train_gain(const TrainPass& pass, double travelled);

/// The samples by which the path is then later than from a station that the train is passing.
double train_delay_samples(const TrainPass& pass, double travelled);
double longest_train_delay_samples(const TrainPass& pass);

} // namespace gr::fastfade
