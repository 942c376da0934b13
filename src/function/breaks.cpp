#include "function/breaks.h"

#include <cmath>
#include <queue>
#include <set>

#include "function/corners.h"

namespace treebsde {
namespace {

// Times are shares of the span, and errors are shares of the integral of the function's size.
constexpr size_t kMostNodes = 1100;
// So few times that a function tells of itself are kept, even if the scan's states do not show
// them.
constexpr size_t kFewTold = 16;
// A panel is two steps of a grid. No grid has longer ones than this.
constexpr double kLongestPanel = 1.0 / 8;
constexpr double kShortestPanel = 2e-5;

// What a panel may miss of a curve that its nodes say nothing about.
double allowed_miss(double length) { return 1e-6 + 4e-5 * length; }

// The area between a kink's two lines and their chord.
double tent_area(const Kink& kink, double from, double to) {
  return 0.5 * kink.size * (kink.share - from) * (to - kink.share);
}

struct Panel {
  double from, to;
  double miss;  // 0 if two steps follow the curve

  bool operator<(const Panel& other) const { return miss < other.miss; }
};

// A curve is followed if the parabola through a panel's three nodes is close to it, or else if it
// is smooth there, which shows in a quartic being far closer, and Simpson's rule is accurate.
Panel judge_panel(TimeProfile& profile, double from, double to) {
  constexpr double kSmoothGain = 50;
  constexpr double kSimpsonError = 3e-4;
  const double length = to - from;
  if (length < kShortestPanel) return {from, to, 0};
  const double first = from + kSideStep;
  const double step = (length - 2 * kSideStep) / 4;
  std::array<Reading, 5> at;
  for (size_t k = 0; k < at.size(); ++k) at[k] = profile(first + static_cast<double>(k) * step);
  const Reading slope = 0.25 * (at[4] - at[0]);
  const Reading bend = 0.125 * (at[4] + at[0]) - 0.25 * at[2];
  const Reading odd = (1.0 / 3) * (slope - 0.5 * (at[3] - at[1]));
  const Reading even = (1.0 / 3) * (at[2] + bend - 0.5 * (at[3] + at[1]));

  Reading parabola_miss;
  Reading quartic_miss;
  double count = 0;
  const auto compare = [&](double share, const Reading& value) {
    const double s = (share - first) / step - 2;
    const Reading miss = value - (at[2] + s * (slope + s * bend));
    parabola_miss = parabola_miss + miss.absolute();
    quartic_miss = quartic_miss + (miss - s * (s * s - 4) * (odd + s * even)).absolute();
    ++count;
  };
  for (auto i = static_cast<size_t>(std::lround(first / profile.spacing()));
       profile.share_of(i) < to - kSideStep; ++i) {
    compare(profile.share_of(i), profile.samples()[i]);
  }
  if (count < 8) {
    for (const double s : {0.4, 1.45, 2.55, 3.6})
      compare(first + s * step, profile(first + s * step));
  }
  const double miss = parabola_miss.size() * length / count;
  const bool is_smooth = kSmoothGain * quartic_miss.size() < parabola_miss.size() &&
                         (32.0 / 15) * even.size() * length < kSimpsonError;
  return {from, to, is_smooth || miss < allowed_miss(length) ? 0 : miss};
}

class Nodes {
 public:
  Nodes(TimeProfile& profile, const std::vector<double>& known)
      : profile_(&profile), all_(known.begin(), known.end()) {
    all_.insert({0, 1});
  }

  const std::vector<double>& added() const { return added_; }
  bool is_complete() const { return is_complete_; }

  void add(double share) {
    const auto next = all_.lower_bound(share - kSideStep);
    if (next == all_.end() || *next < share + kSideStep) return;
    is_complete_ = added_.size() < kMostNodes;
    if (!is_complete_) return;
    all_.insert(share);
    added_.push_back(share);
  }

  // A kink among close neighbours, as on a finely tabulated curve, is left to refine().
  void add_kinks(std::vector<Kink> kinks) {
    kinks_ = std::move(kinks);
    for (size_t k = 0; k < kinks_.size(); ++k) {
      const double share = kinks_[k].share;
      const double from = std::max(k > 0 ? kinks_[k - 1].share : 0, share - kLongestPanel / 4);
      const double to =
          std::min(k + 1 < kinks_.size() ? kinks_[k + 1].share : 1, share + kLongestPanel / 4);
      if (tent_area(kinks_[k], from, to) > 2 * allowed_miss(to - from)) add(share);
    }
  }

  // Splits the worst panel until all follow the curve.
  void refine() {
    for (auto node = all_.begin(); *node < 1; ++node) queue_panels(*node, *std::next(node));
    while (!open_.empty() && is_complete_) {
      const Panel panel = open_.top();
      open_.pop();
      const double cut = cut_of(panel);
      for (const double share : {panel.from, cut, panel.to}) add(share);
      queue_panels(panel.from, cut);
      queue_panels(cut, panel.to);
    }
  }

 private:
  void queue_panels(double from, double to) {
    const int count = static_cast<int>(std::ceil((to - from) / kLongestPanel - kSideStep));
    for (int k = 0; k < count; ++k) {
      const double length = (to - from) / count;
      const Panel panel = judge_panel(*profile_, from + k * length, from + (k + 1) * length);
      if (panel.miss > 0) open_.push(panel);
    }
  }

  // At the kink that explains most of the miss, or else in the middle.
  double cut_of(const Panel& panel) const {
    double cut = 0.5 * (panel.from + panel.to);
    double largest = panel.miss;
    for (const Kink& kink : kinks_) {
      const double area = tent_area(kink, panel.from + kSideStep, panel.to - kSideStep);
      if (area <= largest) continue;
      largest = area;
      cut = kink.share;
    }
    return cut;
  }

  TimeProfile* profile_;
  std::set<double> all_;
  std::vector<double> added_;
  std::vector<Kink> kinks_;
  std::priority_queue<Panel> open_;
  bool is_complete_ = true;
};

}  // namespace

Breaks find_breaks(const Function& function, size_t width, const Arguments& at, double start,
                   double horizon, const std::vector<double>& known) {
  const auto shares_of = [=](const std::vector<double>& times) {
    std::vector<double> shares;
    for (const double t : times) {
      const double share = (t - start) / (horizon - start);
      if (share > kSideStep && share < 1 - kSideStep) shares.push_back(share);
    }
    return shares;
  };
  TimeProfile profile(function, width, at, start, horizon);
  Nodes nodes(profile, shares_of(known));
  const std::vector<double> told = shares_of(function.traits().breaks);
  if (told.size() <= kFewTold) {
    for (const double share : told) nodes.add(share);
  }
  for (const double share : find_jumps(profile, told, kMostNodes + known.size())) nodes.add(share);
  if (nodes.is_complete()) nodes.add_kinks(find_kinks(profile, told));
  if (nodes.is_complete()) nodes.refine();

  Breaks out{known, nodes.is_complete()};
  for (const double share : nodes.added()) out.times.push_back(start + share * (horizon - start));
  std::sort(out.times.begin(), out.times.end());
  return out;
}

}  // namespace treebsde
