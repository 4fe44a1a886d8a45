// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/self_taught.h"

#include <deque>
#include <stdexcept>

namespace gr::fastfade {
namespace {

/// Symbols that outlive the calls that brought them.
class Lesson
{
public:
    int symbols() const { return static_cast<int>(d_layouts.size()); }
    AidedRun run() const { return {{d_pointers, d_cells}, d_sent}; }

    void add(const AidedRun& more)
    {
        for (const SymbolLayout* layout : more.layouts)
            d_pointers.push_back(&d_layouts.emplace_back(*layout));
        if (d_sent.size() == d_cells.size())
            d_sent.insert(d_sent.end(), more.sent.begin(), more.sent.end());
        d_cells.insert(d_cells.end(), more.cells.begin(), more.cells.end());
    }

private:
    std::deque<SymbolLayout> d_layouts;
    std::vector<const SymbolLayout*> d_pointers;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_sent;
};

class SelfTaught : public PaperMethod
{
public:
    // The first pupil shows at once whether the settings and the grid suit the method.
    SelfTaught(std::unique_ptr<Method> teacher, MethodForPrior make, int cp_len, int learning_len,
               PriorLimits limits)
        : d_teacher(std::move(teacher)), d_make(std::move(make)), d_cp_len(cp_len),
          d_learning_len(learning_len), d_limits(limits), d_pupil(d_make({{0}, {1}, 0, 1}))
    {
    }

    void receive(const AidedRun& run, DetectionWriter& writer) override
    {
        int first = 0;
        while (!d_learnt && first < run.symbols()) {
            const int count = std::min(d_learning_len - d_lesson.symbols(), run.symbols() - first);
            learn(run.part(first, count), writer);
            first += count;
        }
        d_pupil->receive(run.part(first, run.symbols() - first), writer);
    }

    void restart() override
    {
        d_learnt = false;
        d_lesson = {};
    }

    int block_len() const override { return d_learnt ? d_pupil->block_len() : d_learning_len; }
    bool uses_sent() const override { return d_pupil->uses_sent(); }
    bool needs_sent() const override { return d_pupil->needs_sent(); }
    const ChannelPrior& prior() const override { return d_pupil->prior(); }
    const Basis& basis() const override { return d_pupil->basis(); }

private:
    /// A call that ends before the lesson does gets what can be learnt so far.
    void learn(const AidedRun& more, DetectionWriter& writer)
    {
        const int earlier = d_lesson.symbols();
        d_lesson.add(more);
        d_teacher->restart();
        d_teacher->process(d_lesson.run(), d_detection);
        const bool has_signal = d_detection.report.power > d_detection.report.noise_variance / 2;
        make_pupil();

        d_pupil->process(d_lesson.run().part(0, earlier), d_detection, nullptr);
        d_pupil->receive(more, writer);
        if (d_lesson.symbols() == d_learning_len) {
            d_learnt = has_signal;
            d_lesson = {};
        }
    }

    /// With as many paths as the method can take on this grid.
    void make_pupil()
    {
        for (PriorLimits limits = d_limits;;) {
            const ChannelPrior learnt = learn_prior(d_lesson.run(), d_detection, d_cp_len, limits);
            try {
                d_pupil = d_make(learnt);
                return;
            } catch (const std::invalid_argument&) {
                limits.max_paths = static_cast<int>(learnt.delays.size()) - 1;
                if (limits.max_paths == 0)
                    throw;
            }
        }
    }

    std::unique_ptr<Method> d_teacher;
    MethodForPrior d_make;
    int d_cp_len;
    int d_learning_len;
    PriorLimits d_limits;
    std::unique_ptr<PaperMethod> d_pupil;
    bool d_learnt = false;
    Lesson d_lesson;
    Detection d_detection;
};

} // namespace

std::unique_ptr<PaperMethod> make_self_taught(std::unique_ptr<Method> teacher, MethodForPrior make,
                                              int cp_len, int learning_len, PriorLimits limits)
{
    return std::make_unique<SelfTaught>(std::move(teacher), std::move(make), cp_len, learning_len,
                                        limits);
}

} // namespace gr::fastfade
