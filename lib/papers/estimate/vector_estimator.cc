// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/cell_evidence.h"
#include "papers/estimate/pilot_evidence.h"
#include "papers/estimate/symbol_estimator.h"

namespace gr::fastfade {
namespace {

class VectorEstimator : public SymbolEstimator
{
public:
    VectorEstimator(PathModel path_model, PilotFilterOptions options, bool memory)
        : SymbolEstimator(std::move(path_model)),
          d_filter(model().dynamics(options.ar_order), model().prior().powers),
          d_pilots(model(), options.with_ici, options.observation_len), d_cells(model().fft_len()),
          d_memory(memory)
    {
    }

    void update(const SymbolLayout& layout, const cf32* received, const cf32* sent) override
    {
        if (d_memory)
            d_filter.predict();
        const auto prediction = d_filter.coefficients();
        d_filter.propose(sent == nullptr
                             ? d_pilots.weigh(model(), layout, received, prediction)
                             : d_cells.weigh(model(), layout, received, sent, prediction),
                         d_proposal);
        if (d_memory)
            d_filter.accept(d_proposal);
    }

    void restart() override { d_filter.restart(); }
    bool uses_sent() const override { return true; }
    std::span<const cf64> path_coefficients() const override { return d_proposal.coefficients; }

    double operations() const override
    {
        return d_memory ? d_filter.predict_operations() + d_pilots.operations() +
                              d_filter.update_operations()
                        : 0;
    }

private:
    PathKalman d_filter;
    PilotEvidence d_pilots;
    CellEvidence d_cells;
    bool d_memory;
    PathKalman::Proposal d_proposal;
};

} // namespace

std::unique_ptr<SymbolEstimator> make_vector_estimator(PathModel model, PilotFilterOptions options,
                                                       bool memory)
{
    return std::make_unique<VectorEstimator>(std::move(model), options, memory);
}

} // namespace gr::fastfade
