// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <span>
#include <vector>

namespace gr::fastfade {

/// What a decoder makes of a pass.
struct Verdict {
    int failures = 0;      ///< the checks that do not hold
    bool is_final = false; ///< whether it can tell that no other pass would do better
};

/// What came of a run.
struct Outcome {
    bool passed = false; ///< whether the decoder's check holds
    int passes = 0;
};

/// A code in the engine's loop. LLRs are log(P(1) / P(0)), for the data cells of a run's own
/// symbols in turn.
class Decoder
{
public:
    virtual ~Decoder() = default;

    /// Without a check nothing is decoded, and the passes go on until they change nothing.
    virtual bool has_check() const { return true; }
    /// The information in each bit, at the least; 0 where that is not known.
    virtual double rate() const { return 0; }
    virtual Verdict decode(std::span<const float> llrs) = 0;
    /// What the code says of each bit of the last decode(), apart from that bit's own LLR. It may
    /// leave `extrinsic` empty.
    virtual void feed_back(std::span<const float> /*llrs*/, std::vector<float>& /*extrinsic*/) {}
    /// May mark those of the run's own symbols whose LLRs it will not look at again.
    virtual void mark_decoded(std::vector<bool>& /*symbols*/) const {}
};

class NoCode final : public Decoder
{
public:
    bool has_check() const override { return false; }
    Verdict decode(std::span<const float> /*llrs*/) override { return {}; }
};

} // namespace gr::fastfade
