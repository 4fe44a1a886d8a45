// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/log.h"

#include <gnuradio/block.h>
#include <gnuradio/sptr_magic.h>

#include <mutex>

namespace gr::fastfade {

/// What any of our blocks can be asked, by a dynamic_cast.
class MayFail
{
public:
    virtual ~MayFail() = default;
    /// What stopped the block before the end of its stream, such as a lack of memory. Or empty.
    virtual std::string failure() const = 0;
};

/// A block that logs an exception from its work and ends its stream, so that the flowgraph ends.
/// The scheduler would only let the block's thread die, and its neighbours wait for ever.
template <typename Block>
class Guarded final : public Block, public MayFail
{
public:
    using Block::Block;

    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    try {
        return Block::general_work(noutput_items, available, inputs, outputs);
    } catch (const std::exception& error) {
        log_error(*this->d_logger, "stopped: ", error.what());
        const std::scoped_lock lock(d_failure_mutex);
        d_failure = error.what();
        return gr::block::WORK_DONE;
    }

    std::string failure() const override
    {
        const std::scoped_lock lock(d_failure_mutex);
        return d_failure;
    }

private:
    mutable std::mutex d_failure_mutex;
    std::string d_failure;
};

/// Every block is made by this.
template <typename Block, typename... Arguments>
std::shared_ptr<Block> make_guarded(Arguments&&... arguments)
{
    return gnuradio::make_block_sptr<Guarded<Block>>(std::forward<Arguments>(arguments)...);
}

} // namespace gr::fastfade
