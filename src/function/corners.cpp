#include "function/corners.h"

#include <cmath>
#include <optional>

namespace treebsde {
namespace {

// Both are in units of the curve's mean size and the span.
constexpr double kLeastJump = 1e-6;
constexpr double kLeastKink = 1e-3;

std::vector<Reading> differences(const std::vector<Reading>& values) {
  std::vector<Reading> out(values.size() - 1);
  for (size_t i = 0; i < out.size(); ++i) out[i] = values[i + 1] - values[i];
  return out;
}

double median(double a, double b, double c) {
  return std::max(std::min(a, b), std::min(std::max(a, b), c));
}

// Each value less the median of the five around it: zero along a trend, but not at a spike.
std::vector<Reading> spikes(const std::vector<Reading>& values) {
  std::vector<Reading> out(values.size());
  for (size_t i = 0; i < out.size(); ++i) {
    const Reading* near = &values[std::clamp<size_t>(i, 2, out.size() - 3) - 2];
    for (size_t k = 0; k < out[i].channels.size(); ++k) {
      const auto [low, high] = std::minmax(near[0].channels[k], near[1].channels[k]);
      const auto [other_low, other_high] = std::minmax(near[3].channels[k], near[4].channels[k]);
      out[i].channels[k] =
          values[i].channels[k] -
          median(near[2].channels[k], std::max(low, other_low), std::min(high, other_high));
    }
  }
  return out;
}

struct Bracket {
  double from, to;
  Reading before, after;
  Reading slope;  // of the curve nearby

  double gap() const { return (after - before - (to - from) * slope).size(); }
};

// Halves a bracket down to a jump. The gap over a jump stays as it is, where that of a continuous
// curve shrinks and that at a pole grows.
std::optional<Bracket> close_in(TimeProfile& profile, Bracket bracket) {
  constexpr double kPrecision = 2e-13;
  const double first_gap = bracket.gap();
  if (first_gap < kLeastJump) return {};
  while (bracket.to - bracket.from > kPrecision) {
    Bracket left = bracket;
    left.to = bracket.from = 0.5 * (bracket.from + bracket.to);
    left.after = bracket.before = profile(left.to);
    if (left.gap() > bracket.gap()) bracket = left;
    if (bracket.gap() < first_gap / 8 || bracket.gap() > 64 * first_gap) return {};
  }
  return bracket;
}

// Where the lines through two readings on either side of `share` meet, if both halves agree.
std::optional<Kink> meet_lines(TimeProfile& profile, double share, double reach) {
  if (share - 2 * reach < kSideStep || share + 2 * reach > 1 - kSideStep) return {};
  const Reading left = profile(share - reach);
  const Reading right = profile(share + reach);
  const Reading left_rise = left - profile(share - 2 * reach);
  const Reading right_rise = profile(share + 2 * reach) - right;
  const Reading turn = right_rise - left_rise;
  const Reading gap = (left + left_rise) - (right - right_rise);
  if (turn.size() < kLeastKink * reach) return {};
  const auto offset = [&](size_t half) {
    const size_t k = turn.strongest() + half * Reading::kHalf;
    return gap.channels[k] / turn.channels[k];
  };
  if (std::abs(offset(0)) > 1 || std::abs(offset(0) - offset(1)) > 0.25) return {};
  return Kink{share + reach * offset(0), turn.size() / reach};
}

// The turn at a kink keeps its size under a closer look, where that of a bend shrinks.
std::optional<Kink> confirm_kink(TimeProfile& profile, double share) {
  const auto rough = meet_lines(profile, share, profile.spacing() / 4);
  if (!rough) return {};
  const auto fine = meet_lines(profile, rough->share, profile.spacing() / 256);
  return fine && std::abs(fine->size - rough->size) < rough->size / 2 ? fine : std::nullopt;
}

}  // namespace

std::vector<double> find_jumps(TimeProfile& profile, const std::vector<double>& suspects,
                               size_t limit) {
  const std::vector<Reading>& samples = profile.samples();
  const std::vector<Reading> rises = differences(samples);
  const std::vector<Reading> excess = spikes(rises);
  std::vector<Bracket> open;
  const auto suspect = [&](double from, double to) {
    open.push_back({from, to, profile(from), profile(to), {}});
  };
  suspect(kSideStep, profile.share_of(0));
  suspect(profile.share_of(rises.size()), 1 - kSideStep);
  for (const double share : suspects) suspect(share - kSideStep / 2, share + kSideStep / 2);
  for (size_t i = 0; i < rises.size(); ++i) {
    if (excess[i].size() < kLeastJump) continue;
    open.push_back({profile.share_of(i), profile.share_of(i + 1), samples[i], samples[i + 1],
                    (1 / profile.spacing()) * (rises[i] - excess[i])});
  }
  std::stable_sort(open.begin(), open.end(),
                   [](const Bracket& a, const Bracket& b) { return a.gap() > b.gap(); });
  std::vector<double> jumps;
  for (size_t k = 0; k < open.size() && jumps.size() <= limit; ++k) {
    const Bracket whole = open[k];
    const auto jump = close_in(profile, whole);
    if (!jump) continue;
    const auto is_same = [&](double share) { return std::abs(share - jump->to) < kSideStep; };
    if (std::any_of(jumps.begin(), jumps.end(), is_same)) continue;
    jumps.push_back(jump->to);
    // The bracket may hold more.
    open.push_back({whole.from, jump->from, whole.before, jump->before, whole.slope});
    open.push_back({jump->to, whole.to, jump->after, whole.after, whole.slope});
  }
  return jumps;
}

std::vector<Kink> find_kinks(TimeProfile& profile, const std::vector<double>& suspects) {
  // A kink between two samples shares its turn among them, by how near it is to each.
  const std::vector<Reading> turns = spikes(differences(differences(profile.samples())));
  std::vector<double> pairs(turns.size() + 1);
  for (size_t i = 1; i < turns.size(); ++i) pairs[i] = (turns[i - 1] + turns[i]).size();
  std::vector<double> guesses = suspects;
  for (size_t i = 1; i < turns.size(); ++i) {
    const bool is_peak = pairs[i] > pairs[i - 1] && pairs[i] >= pairs[i + 1];
    if (!is_peak || pairs[i] < kLeastKink * profile.spacing()) continue;
    const Reading both = turns[i - 1] + turns[i];
    const size_t k = both.strongest();
    const double lean = std::clamp(turns[i].channels[k] / both.channels[k], 0.0, 1.0);
    guesses.push_back(profile.share_of(i) + lean * profile.spacing());
  }
  std::sort(guesses.begin(), guesses.end());
  std::vector<Kink> kinks;
  for (const double guess : guesses) {
    const auto kink = confirm_kink(profile, guess);
    if (kink && (kinks.empty() || kink->share > kinks.back().share + kSideStep)) {
      kinks.push_back(*kink);
    }
  }
  return kinks;
}

}  // namespace treebsde
