// Times at which something happens, and the one rule for when two of them are equal.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

namespace treebsde {

// Dates this close are equal, as by date_slack() in R. `span` is the horizon less the start.
inline double date_slack(double span) { return 1e-9 * span; }

class Dates {
 public:
  Dates() = default;
  // `times` must not fall.
  Dates(std::vector<double> times, double span)
      : times_(std::move(times)), slack_(date_slack(span)) {}

  static Dates all_times() {
    Dates dates;
    dates.is_all_times_ = true;
    return dates;
  }

  bool is_all_times() const { return is_all_times_; }
  const std::vector<double>& times() const { return times_; }
  double slack() const { return slack_; }

  bool contains(double t) const { return is_all_times_ || find(t) != nullptr; }

  // The date that t misses by rounding alone, or else t.
  double snap(double t) const {
    const double* date = find(t);
    return date != nullptr ? *date : t;
  }

  // t itself, or if it is one of the dates the nearest time on that side which is not.
  double just_after(double t) const { return contains(t) ? t + 3 * slack_ : t; }
  double just_before(double t) const { return contains(t) ? t - 3 * slack_ : t; }

 private:
  const double* find(double t) const {
    const auto next = std::lower_bound(times_.begin(), times_.end(), t - slack_);
    return next != times_.end() && *next <= t + slack_ ? &*next : nullptr;
  }

  std::vector<double> times_;
  double slack_ = 0;
  bool is_all_times_ = false;
};

}  // namespace treebsde
