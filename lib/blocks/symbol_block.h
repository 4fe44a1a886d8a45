// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/shed_log.h"
#include "dsp/plane.h"
#include "dsp/require.h"
#include "receiver/symbols/paced_pool.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/fastfade/grid.h>
#include <gnuradio/io_signature.h>

#include <cstring>
#include <mutex>
#include <span>
#include <utility>

namespace gr::fastfade {

/// The symbols by which one input of a block may lead another.
constexpr int max_input_skew = 128;

/// Ports whose items are vectors, of these lengths in bytes. Only the first `required` must be
/// connected.
inline io_signature::sptr vector_ports(int required, const std::vector<size_t>& bytes)
{
    return io_signature::makev(required, static_cast<int>(bytes.size()),
                               std::vector<int>(bytes.begin(), bytes.end()));
}

/// The lengths of a port for each antenna, and then of the others.
inline std::vector<size_t> per_antenna(int antennas, size_t bytes, std::vector<size_t> others = {})
{
    others.insert(others.begin(), antennas, bytes);
    return others;
}

inline void require_same_antennas(int inputs, int antennas)
{
    require(antennas == inputs, "antennas must stay ", inputs,
            ", which sets the block's inputs, not ", antennas);
}

inline size_t row_bytes(const Grid& grid)
{
    return grid.fft_len() * sizeof(cf32);
}

/// No tag has the key that "" gives.
inline pmt::pmt_t start_key(const std::string& start_tag)
{
    return start_tag.empty() ? pmt::get_PMT_EOF() : pmt::mp(start_tag);
}

inline bool has_tag(const std::vector<tag_t>& tags, const pmt::pmt_t& key, uint64_t offset)
{
    return std::ranges::any_of(
        tags, [&](const tag_t& tag) { return tag.offset == offset && pmt::eq(tag.key, key); });
}

/// The scheduler's side of a block that gives an item for each OFDM symbol that it takes.
///
/// It cuts the stream into batches that depend on the stream alone, never on the buffers: a batch
/// ends when it is full, before a start tag, and at the end of the stream. The first input's tags
/// go to every output, on the same symbol. With threads, several batches are under way at once, but
/// none waits for input that is yet to come.
template <typename Block>
class SymbolBlock : public Block
{
public:
    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool can_work =
            d_given < d_ready || !d_begun.empty() || (d_held > 0 && input_ended());
        std::ranges::fill(required, can_work ? 0 : 1);
    }

    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::scoped_lock lock(d_mutex);
        const int offered = std::ranges::min(available);
        if (offered == 0 && d_given == d_ready && d_begun.empty() && d_held > 0 && input_ended())
            close_batch();
        this->get_tags_in_window(d_tags, 0, 0, offered);
        d_inputs.resize(inputs.size());

        int taken = 0;
        int produced = give(outputs, 0, noutput_items);
        while (produced < noutput_items) {
            const bool is_idle = offered == 0 && produced == 0;
            if (!d_begun.empty() && (d_begun.size() >= depth() || is_idle)) {
                finish_batch();
                produced += give(outputs, produced, noutput_items);
                continue;
            }
            if (taken == offered)
                break;
            const uint64_t offset = this->nitems_read(0) + taken;
            const bool starts = has_tag(d_tags, d_start_key, offset);
            if (starts && d_held > 0) {
                close_batch();
            } else {
                if (starts)
                    restart();
                take(inputs, taken++);
                if (d_held >= batch_len())
                    close_batch();
            }
        }
        for (const tag_t& tag : d_tags)
            if (tag.offset < this->nitems_read(0) + taken)
                tag_outputs(tag);
        this->consume_each(taken);
        log_shedding(false);
        return produced;
    }

    bool stop() override
    {
        const std::scoped_lock lock(d_mutex);
        log_shedding(true);
        return Block::stop();
    }

protected:
    /// Ends the work on a batch, so that result() is its own.
    using Finish = std::function<void()>;

    SymbolBlock(const std::string& name, io_signature::sptr inputs, io_signature::sptr outputs,
                const std::string& start_tag, const char* batch_name)
        : Block(name, std::move(inputs), std::move(outputs)), d_start_key(start_key(start_tag)),
          d_shed_log(batch_name)
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    virtual int batch_len() const = 0;
    virtual void restart() = 0;
    /// Null where there is one thread, and no pacer.
    virtual const PacedPool* pool() const = 0;
    /// Begins on a batch: a run of items from each connected input.
    /// \param offset of its first symbol in the stream
    virtual Finish begin(std::span<const std::vector<cf32>> batch, uint64_t offset) = 0;
    /// An output's items for the last batch that was finished.
    virtual const void* result(size_t port) const = 0;

    /// Asks for input buffers that hold what pool() may have under way, or lag by.
    void make_room()
    {
        // One input may also wait for an estimator that holds a batch back. The scheduler sizes
        // input buffers by this rate, and uses it for nothing else here.
        const int skew = this->input_signature()->max_streams() > 1 ? max_input_skew : 0;
        const auto under_way = static_cast<int>(depth() > 1 ? depth() * batch_len() : 0);
        const int room = skew + under_way + (pool() == nullptr ? 0 : pool()->backlog_symbols());
        this->set_relative_rate(1, std::max(room, 1));
    }

    /// A batch's first inputs, one after the other.
    std::span<const cf32> joined(std::span<const std::vector<cf32>> batch, int antennas)
    {
        if (antennas == 1)
            return batch[0];
        d_joined.clear();
        for (const std::vector<cf32>& cells : batch.first(antennas))
            d_joined.insert(d_joined.end(), cells.begin(), cells.end());
        return d_joined;
    }

    void tag_outputs(const tag_t& tag)
    {
        for (int port = 0; port < this->detail()->noutputs(); ++port)
            this->add_item_tag(port, tag);
    }

    std::mutex d_mutex; ///< held while the functions above run, and by setters

private:
    struct Batch {
        int symbols;
        Finish finish;
    };

    size_t depth() const { return pool() == nullptr ? 1 : pool()->depth(); }

    void log_shedding(bool is_last)
    {
        if (pool() != nullptr && pool()->is_live())
            d_shed_log.update(*this->d_logger, pool()->counters(), is_last);
    }

    bool input_ended() const
    {
        for (int port = 0; port < this->detail()->ninputs(); ++port) {
            const buffer_reader_sptr input = this->detail()->input(port);
            const gr::thread::scoped_lock lock(*input->mutex());
            if (input->done() && input->items_available() == 0)
                return true;
        }
        return false;
    }

    void take(const gr_vector_const_void_star& inputs, int item)
    {
        for (size_t port = 0; port < inputs.size(); ++port) {
            const size_t length = this->input_signature()->sizeof_stream_item(port) / sizeof(cf32);
            const cf32* first = static_cast<const cf32*>(inputs[port]) + item * length;
            d_inputs[port].insert(d_inputs[port].end(), first, first + length);
        }
        ++d_held;
    }

    void close_batch()
    {
        d_begun.push_back({d_held, begin(d_inputs, d_processed)});
        for (std::vector<cf32>& input : d_inputs)
            input.clear();
        d_processed += std::exchange(d_held, 0);
    }

    void finish_batch()
    {
        const Batch batch = std::move(d_begun.front());
        d_begun.pop_front();
        batch.finish();
        d_ready = batch.symbols;
        d_given = 0;
    }

    int give(const gr_vector_void_star& outputs, int first, int end)
    {
        const int count = std::min(d_ready - d_given, end - first);
        for (size_t port = 0; count > 0 && port < outputs.size(); ++port) {
            const size_t bytes = this->output_signature()->sizeof_stream_item(port);
            std::memcpy(static_cast<char*>(outputs[port]) + first * bytes,
                        static_cast<const char*>(result(port)) + d_given * bytes, count * bytes);
        }
        d_given += count;
        return count;
    }

    pmt::pmt_t d_start_key;
    ShedLog d_shed_log;
    std::deque<Batch> d_begun;
    std::vector<tag_t> d_tags;
    std::vector<std::vector<cf32>> d_inputs;
    std::vector<cf32> d_joined;
    uint64_t d_processed = 0;
    int d_held = 0;  ///< symbols of the open batch
    int d_ready = 0; ///< symbols of the last that was finished
    int d_given = 0; ///< and how many of those have gone out
};

} // namespace gr::fastfade
