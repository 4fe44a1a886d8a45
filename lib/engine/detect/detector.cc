// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/detector.h"

#include "dsp/elementwise.h"
#include "dsp/stage_clock.h"

namespace gr::fastfade {

void Detector::forget(const RunShape& shape, SoftCells& cells)
{
    for (int n = 0; n < shape.symbols; ++n)
        SoftDemapper::forget(shape, n, cells);
    cells.prior_llrs.clear();
    cells.is_decoded.clear();
    cells.switches = {};
}

void Detector::equalise(AntennaRuns runs, int bandwidth, SoftCells& cells)
{
    const InStage stage(Stage::detect);
    d_equaliser.equalise(runs, d_ici, bandwidth, cells);
}

double Detector::soften(const RunShape& shape, SoftCells& cells)
{
    constexpr float step = 0.7F; // undamped, expectation propagation oscillates
    const InStage stage(Stage::detect);
    double variance = 0;
    size_t count = 0;
    for (int n = 0; n < shape.symbols; ++n) {
        if (cells.is_open(n))
            d_demapper.soften(shape, n, step, cells);
        variance += elementwise().sum(cells.variance[n], shape.columns());
        for (const int column : shape.layouts[n]->opaque_columns())
            variance -= cells.variance[n][column];
        count += shape.layouts[n]->data_columns().size();
    }
    return variance / static_cast<double>(std::max<size_t>(count, 1));
}

void Detector::decide(AntennaRuns runs, int symbol, SoftCells& cells)
{
    const RunShape& shape = runs[0].shape;
    SoftDemapper::forget(shape, symbol, cells);
    for (const AntennaRun& run : runs) // the data's means are now 0
        std::copy_n(run.received[symbol], shape.columns(), run.channel.residual[symbol]);
    d_equaliser.equalise_diagonal(runs, d_ici, symbol, cells);
    d_demapper.soften(shape, symbol, 0, cells);
}

void Detector::demap(const RunShape& shape, const SoftCells& cells, std::vector<float>& llrs)
{
    const InStage stage(Stage::detect);
    llrs.resize(shape.first_bits.back());
    for (int n = shape.lead; n < shape.own_end(); ++n)
        if (cells.is_open(n))
            d_demapper.demap(shape, n, cells, llrs);
}

} // namespace gr::fastfade
