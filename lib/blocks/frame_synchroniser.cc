// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/frame_synchroniser.h>

#include "blocks/antenna_inputs.h"
#include "blocks/guarded.h"
#include "blocks/log.h"
#include "dsp/require.h"
#include "frontend/frame_plan.h"
#include "grid/ofdm.h"
#include "standards/described/protocol.h"

#include <deque>

namespace gr::fastfade {
namespace {

class frame_synchroniser_impl : public frame_synchroniser
{
public:
    frame_synchroniser_impl(const Description& description, const Tuning& tuning,
                            const std::string& start_tag, int antennas)
        : frame_synchroniser("frame_synchroniser", AntennaInputs::ports(antennas),
                             AntennaInputs::ports(antennas)),
          d_receiver(make_cell_receiver(description, antennas), tuning), d_given(tuning),
          d_inputs(*this, d_logger, antennas, {tuning.stream_rate(), tuning.sample_rate != 0}),
          d_start_tag(start_tag), d_fft_len(description.symbols.front().fft_len()),
          d_cp_len(grid(description).cp_len()), d_transform(d_fft_len), d_symbols(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_tuning(double sample_rate, double frequency_offset_hz) override
    {
        const std::scoped_lock lock(d_given_mutex);
        const Tuning tuning{d_given.waveform_rate, d_given.occupied_bandwidth, sample_rate,
                            frequency_offset_hz, d_given.least_oversampling};
        tuning.validate();
        d_given = tuning;
    }

    bool start() override
    {
        d_inputs.start();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        d_inputs.forecast(d_sent < d_symbols[0].size() || !d_frames.empty(), required);
    }

    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_sent == d_symbols[0].size() && d_frames.empty()) {
            follow_tuning();
            if (!d_inputs.read(available, inputs, d_reader) && d_inputs.has_ended()) {
                keep(d_receiver.flush());
                if (d_frames.empty()) {
                    d_inputs.finish();
                    return WORK_DONE;
                }
            }
        }
        if (d_sent == d_symbols[0].size() && !d_frames.empty())
            start_frame();
        const size_t count = std::min<size_t>(noutput_items, d_symbols[0].size() - d_sent);
        for (size_t port = 0; port < outputs.size(); ++port)
            std::copy_n(d_symbols[port].data() + d_sent, count, static_cast<cf32*>(outputs[port]));
        d_sent += count;
        return static_cast<int>(count);
    }

private:
    void follow_tuning()
    {
        std::unique_lock lock(d_given_mutex);
        Tuning tuning = d_given;
        lock.unlock();
        if (tuning.sample_rate == 0) {
            const double tagged = d_inputs.clock().tagged_rate().value_or(0);
            tuning.sample_rate =
                tagged == d_refused_rate ? d_receiver.tuning().sample_rate : tagged;
        }
        if (tuning.stream_rate() == d_receiver.tuning().stream_rate() &&
            tuning.frequency_offset_hz == d_receiver.tuning().frequency_offset_hz)
            return;
        try {
            keep(d_receiver.retune(tuning));
            d_inputs.set_rate(tuning.stream_rate());
        } catch (const std::invalid_argument& error) {
            log_error(*d_logger, "cannot follow the rx_rate tag: ", error.what());
            d_refused_rate = tuning.sample_rate;
        }
    }

    void keep(std::vector<Frame> frames)
    {
        for (Frame& frame : frames) {
            frame.sample = d_inputs.first_input_index(frame.sample);
            d_frames.push_back(std::move(frame));
        }
        if (!frames.empty())
            d_inputs.tell_of_slips(d_receiver.counters());
    }

    void start_frame()
    {
        const Frame& frame = d_frames.front();
        pmt::pmt_t facts = pmt::make_dict();
        facts = pmt::dict_add(facts, pmt::mp("sample"), pmt::from_uint64(frame.sample));
        facts = pmt::dict_add(facts, pmt::mp("cfo_hz"), pmt::from_double(frame.cfo_hz));
        facts = pmt::dict_add(facts, pmt::mp("clock_offset_ppm"),
                              pmt::from_double(frame.clock_offset_ppm));
        std::span<const cf32> cells = frame.symbols;
        const size_t rows = cells.size() / d_fft_len / d_symbols.size();
        for (int port = 0; port < std::ssize(d_symbols); ++port) {
            add_item_tag(port, nitems_written(port), pmt::mp("frame"), facts);
            if (frame.sequence == 0 && !d_start_tag.empty())
                add_item_tag(port, nitems_written(port), pmt::mp(d_start_tag), pmt::PMT_T);
            d_symbols[port].clear();
            for (size_t row = 0; row < rows; ++row, cells = cells.subspan(d_fft_len))
                d_transform.modulate(cells.first(d_fft_len), d_cp_len, d_symbols[port]);
        }
        d_sent = 0;
        d_frames.pop_front();
    }

    TunedReceiver d_receiver;
    std::mutex d_given_mutex;
    Tuning d_given;
    std::optional<double> d_refused_rate;
    AntennaInputs d_inputs;
    const AntennaInputs::Reader d_reader{
        [this](std::span<const cf32> samples) { keep(d_receiver.push(samples)); },
        [this] { keep(d_receiver.flush()); }, [this] { follow_tuning(); }};
    std::string d_start_tag;
    int d_fft_len;
    int d_cp_len;
    OfdmTransform d_transform;
    std::deque<Frame> d_frames;
    std::vector<std::vector<cf32>> d_symbols; ///< of the frame that is going out, for each antenna
    size_t d_sent = 0;
};

} // namespace

frame_synchroniser::sptr frame_synchroniser::make(const Description& description,
                                                  double sample_rate, double frequency_offset_hz,
                                                  const std::string& start_tag, int antennas)
{
    require_range("antennas", antennas, 1, max_antennas);
    const WaveformInfo info = waveform_info(description);
    const Tuning tuning{info.sample_rate, info.occupied_bandwidth, sample_rate, frequency_offset_hz,
                        FramePlan(description).least_oversampling()};
    return make_guarded<frame_synchroniser_impl>(description, tuning, start_tag, antennas);
}

Grid frame_synchroniser::grid(const Description& description)
{
    return {FramePlan(description).usual_cp_len(), description.symbols};
}

} // namespace gr::fastfade
