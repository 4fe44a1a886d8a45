// SPDX-License-Identifier: GPL-3.0-or-later
// Each of the engine's learners alone, on a channel that is known.
#include "engine/channel_estimator.h"
#include "engine/detect/detector.h"
#include "engine/learn/delay_survey.h"
#include "engine/learn/doppler_learner.h"
#include "engine/learn/noise_learner.h"
#include "engine/received.h"
#include "support.h"

namespace gr::fastfade {
namespace {
namespace learn {

constexpr int fft_len = 128;
constexpr int cp_len = 16;
constexpr int symbols = 64;

struct Truth {
    std::vector<double> delays{0, 3.3, 9.7};
    std::vector<double> powers{0.6, 0.3, 0.1};
    double spread = 0.1; ///< of Jakes' spectrum, in cycles per symbol
    double centre = 0;
    double noise = 0.01;
    int pilot_spacing = 1; ///< the other cells are data
};

cf64 path_response(double delay, int column)
{
    return turn(-delay * (column - fft_len / 2.0) / fft_len);
}

/// A run through that channel, and the engine's state before it has learnt anything.
class Scene
{
public:
    explicit Scene(const Truth& truth, unsigned seed = 1) : d_random(seed)
    {
        send(truth.pilot_spacing);
        cells = fastfade::noise(d_sent.size(), seed);
        for (cf32& cell : cells)
            cell *= static_cast<float>(std::sqrt(truth.noise / 2));
        for (size_t path = 0; path < truth.delays.size(); ++path)
            add_path(truth, truth.delays[path], truth.powers[path]);
        load();
    }

    /// Takes `cells` anew.
    void load()
    {
        received.load({d_layouts, cells}, 0, 0);
        received.restore();
        SoftCells& soft = d_estimate.cells;
        for (Plane<cf32>* plane : {&soft.mean, &soft.equalised, &soft.site_mean})
            plane->reset(symbols, fft_len);
        for (Plane<float>* plane : {&soft.variance, &soft.precision, &soft.site_variance})
            plane->reset(symbols, fft_len);
        Detector::forget(shape(), soft);
        statistics.seek_delays({config.delays, config.delays}, 1);
        SoftChannel& channel = d_estimate.channels[0];
        channel.terms = 1;
        channel.response[0].reset(symbols, std::max(fft_len, statistics.segments().end()));
        channel.residual = received.cells(0);
        channel.diagonal_error.assign(symbols, {1, 1});
        channel.ici_error.assign(symbols, 0.0F);
        channel.column_noise.assign(fft_len, 1.0F);
        runs.clear();
        runs.push_back({shape(), symbols, received.cells(0), soft, channel});
        assume_noise(0.1);
    }

    void assume_noise(double noise)
    {
        statistics.noise[0] = noise;
        runs[0].channel.symbol_noise.assign(symbols, static_cast<float>(noise));
    }

    ModeObservation& observe(int terms)
    {
        estimator.observe(runs, statistics, terms);
        return estimator.observations()[0];
    }

    /// Given the true noise and spread.
    void estimate(const Truth& truth)
    {
        assume_noise(truth.noise / unit());
        statistics.spread = truth.spread;
        for (int pass = 0; pass < 3; ++pass) {
            statistics.delays(0).fit(observe(statistics.terms_needed()), symbols, config.delays);
            estimator.estimate(runs, statistics, truth.spread, statistics.terms_needed(), {3});
            update_residual(runs[0], ici, 0, symbols);
        }
    }

    const RunShape& shape() const { return received.shape(); }
    /// The power that is 1 to the learners.
    double unit() const { return 1 / std::pow(received.gains()[0], 2); }

    std::vector<cf32> cells;
    EngineConfig config = prefix_config(fft_len, cp_len, 0, fft_len);
    Received received{config};
    Statistics statistics{config};
    IciOperator ici{fft_len};
    ChannelEstimator estimator{ici};
    std::vector<AntennaRun> runs;

private:
    void send(int pilot_spacing)
    {
        const Constellation qpsk(Modulation::qpsk);
        for (int n = 0; n < symbols; ++n) {
            std::vector<int> data;
            std::vector<int> pilots;
            std::vector<cf32> values;
            for (int k = 0; k < fft_len; ++k) {
                d_sent.push_back(qpsk.points()[d_random() % 4]);
                (k % pilot_spacing == 0 ? pilots : data).push_back(k - fft_len / 2);
                if (k % pilot_spacing == 0)
                    values.push_back(d_sent.back());
            }
            d_owned.emplace_back(fft_len, data, qpsk, pilots, values);
        }
        for (const SymbolLayout& layout : d_owned)
            d_layouts.push_back(&layout);
    }

    /// Its gain is a sum of tones, applied sample by sample.
    void add_path(const Truth& truth, double delay, double power)
    {
        constexpr int tones = 16;
        std::uniform_real_distribution<double> uniform;
        std::vector<cf64> gains(static_cast<size_t>(symbols) * (fft_len + cp_len));
        for (int i = 0; i < tones; ++i) {
            const double angle = std::numbers::pi * (i + uniform(d_random)) / tones;
            const cf64 step =
                turn((truth.centre + truth.spread * std::cos(angle)) / (fft_len + cp_len));
            cf64 tone = std::sqrt(power / tones) * turn(uniform(d_random));
            for (cf64& gain : gains)
                gain += tone *= step;
        }
        const Fft fft(fft_len);
        Plane<cf32> work(2, fft_len);
        for (int n = 0; n < symbols; ++n) {
            for (int k = 0; k < fft_len; ++k)
                work[0][k] = d_sent[n * fft_len + k] * cf32(path_response(delay, k));
            fft.inverse(work[0], work[1]);
            for (int t = 0; t < fft_len; ++t)
                work[1][t] *= cf32(gains[n * (fft_len + cp_len) + t]) / static_cast<float>(fft_len);
            fft.forward(work[1], work[0]);
            for (int k = 0; k < fft_len; ++k)
                cells[n * fft_len + k] += work[0][k];
        }
    }

    std::mt19937 d_random;
    std::vector<cf32> d_sent;
    std::vector<SymbolLayout> d_owned;
    std::vector<const SymbolLayout*> d_layouts;
    SoftEstimate d_estimate;
};

/// What the modes hold of a unit path, each weighted by `weight(its power)`.
template <typename Weight>
double held(const Modes& modes, double delay, const Weight& weight)
{
    const Plane<float> steering = modes.basis.steering(fft_len, std::array{delay});
    double sum = 0;
    for (int mode = 0; mode < modes.basis.modes(); ++mode)
        sum += std::pow(steering[0][mode], 2) * weight(modes.powers[mode]);
    return sum / modes.basis.segments().width;
}

TEST(DelaySurvey, WidensTheSearchToEveryPathThatThePilotsResolve)
{
    for (const std::vector<double>& delays : {std::vector{-6.0, -2.7, 3.7}, {2, 9.5, 21.4}}) {
        const Scene scene({.delays = delays, .pilot_spacing = 4});
        DelaySurvey survey(scene.config);
        survey.survey(scene.runs);
        const DelayWindow likely = survey.search().likely;
        EXPECT_TRUE(likely.contains({delays.front(), delays.back()}))
            << likely.first << " to " << likely.last;
        EXPECT_LT(likely.width(), fft_len / 4);
    }
}

TEST(DelaySurvey, TakesNeitherAliasesNorNoiseForPaths)
{
    for (const double noise : {1e-4, 0.1, 100.0}) {
        const Scene scene({.noise = noise, .pilot_spacing = 4});
        DelaySurvey survey(scene.config);
        survey.survey(scene.runs);
        EXPECT_EQ(survey.search().possible, scene.config.delays) << noise;
    }
}

TEST(DelayLearner, ASketchCorrectsTheNoiseThatWasAssumed)
{
    for (const double noise : {0.03, 0.3}) {
        Scene scene({.delays = {0, 3}, .powers = {0.7, 0.3}, .spread = 0.02, .noise = noise});
        const float factor = scene.statistics.delays(0).measure_powers(scene.observe(1), symbols);
        EXPECT_NEAR(std::log2(factor * scene.statistics.noise[0] * scene.unit() / noise), 0, 1);
    }
}

TEST(DelayLearner, AFitHasThePathsWithTheirPowersAndLittleElse)
{
    const Truth truth{.spread = 0.2};
    Scene scene(truth);
    scene.estimate(truth);
    const Modes modes = scene.statistics.modes(0);
    const double width = modes.basis.segments().width;
    const auto is_strong = [&](float power) { return power > 0.01 * width; };
    EXPECT_EQ(std::ranges::count_if(modes.powers, is_strong), std::ssize(truth.delays));
    const auto power_at = [&](double delay) {
        return scene.unit() * held(modes, delay, std::identity()) / width;
    };
    for (size_t path = 0; path < truth.delays.size(); ++path) {
        EXPECT_GT(held(modes, truth.delays[path], [](float) { return 1; }), 0.999);
        // Between two delays of the fit's grid a path takes both, and may get half its power.
        EXPECT_NEAR(power_at(truth.delays[path]) / truth.powers[path], 0.8, 0.4);
    }
    EXPECT_LT(power_at(14), 0.01);
}

TEST(DopplerLearner, FindsTheSpreadFromSlowToAliased)
{
    for (const double spread : {0.02, 0.1, 0.3, 0.8}) {
        const Truth truth{.spread = spread};
        Scene scene(truth);
        scene.estimate(truth);
        scene.observe(scene.statistics.terms_needed());
        scene.estimator.project(scene.runs, scene.statistics);
        scene.statistics.spread = 0.6 * spread; // a belief that it has to correct
        const Doppler found = DopplerLearner(false).learn(
            scene.estimator.observations(), scene.statistics, scene.shape(), 0, symbols);
        EXPECT_NEAR(found.spread / spread, 1, 0.25) << spread;
        EXPECT_LT(std::abs(found.centre), 0.35 * spread);
    }
}

TEST(DopplerLearner, TellsAnOffsetFromFading)
{
    for (const double centre : {-0.2, 0.07}) {
        Scene scene({.spread = 0.03, .centre = centre});
        scene.statistics.delays(0).measure_powers(scene.observe(1), symbols);
        scene.statistics.spread = 0.2;
        const Doppler found = DopplerLearner(false).learn(
            scene.estimator.observations(), scene.statistics, scene.shape(), 0, symbols);
        EXPECT_NEAR(found.centre, centre, 0.01);
        EXPECT_NEAR(found.spread, 0.03, 0.015);
    }
}

TEST(NoiseLearner, TellsNoiseFromIci)
{
    for (const double noise : {1e-3, 1e-2, 0.3}) {
        const Truth truth{.spread = 0.3, .noise = noise}; // whose ICI is 0.11
        Scene scene(truth);
        scene.estimate(truth);
        NoiseLearner learner;
        const double wrong_belief = 10 * noise / scene.unit();
        EXPECT_NEAR(learner.when_known(scene.runs[0]) * scene.unit() / noise, 1, 0.2);
        EXPECT_NEAR(learner.with_decisions(scene.runs[0], scene.ici, wrong_belief) * scene.unit() /
                        noise,
                    1, 0.2);
        EXPECT_NEAR(learner.before_decisions(scene.runs[0], scene.ici, wrong_belief) *
                        scene.unit() / noise,
                    1, 0.2);
    }
}

TEST(NoiseLearner, SinglesOutAToneAndAnImpulse)
{
    constexpr int column = 40;
    constexpr int symbol = 20;
    const Truth truth;
    Scene scene(truth);
    scene.estimate(truth);
    SoftChannel& channel = scene.runs[0].channel;
    const auto strong = static_cast<float>(std::sqrt(20 * truth.noise / scene.unit()));
    for (int n = 0; n < symbols; ++n)
        channel.residual[n][column] += strong;
    for (int k = 0; k < fft_len; ++k)
        channel.residual[symbol][k] += cf32(0, strong);
    const double noise = NoiseLearner().with_decisions(scene.runs[0], scene.ici, 0.1);
    EXPECT_NEAR(noise * scene.unit() / truth.noise, 1, 0.2);
    EXPECT_NEAR(channel.column_noise[column], 20, 7);
    EXPECT_EQ(std::ranges::count(channel.column_noise, 1.0F), fft_len - 1);
    EXPECT_NEAR(channel.symbol_noise[symbol] / noise, 20, 7);
    EXPECT_LT(channel.symbol_noise[symbol + 1] / noise, 1.3);
}

} // namespace learn
} // namespace
} // namespace gr::fastfade
