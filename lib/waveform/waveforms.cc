// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/waveform.h>

#include "dsp/require.h"

namespace gr::fastfade {

const std::vector<WaveformInfo>& waveforms()
{
    static const std::vector<WaveformInfo> table;
    return table;
}

const WaveformInfo& waveform_info(const std::string& name)
{
    refuse("there is no waveform '", name, "'");
}

std::unique_ptr<FrameTransmitter> FrameTransmitter::make(const std::string& waveform,
                                                         const TransmitterOptions& /*options*/)
{
    refuse("there is no waveform '", waveform, "'");
}

std::unique_ptr<FrameReceiver> FrameReceiver::make(const std::string& waveform,
                                                   const ReceiverOptions& /*options*/)
{
    refuse("there is no waveform '", waveform, "'");
}

} // namespace gr::fastfade
