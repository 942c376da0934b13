#include "function/time_profile.h"

#include <cmath>

#include "base/errors.h"
#include "base/team.h"

namespace treebsde {
namespace {

// Enough to see one day in ten years, or in up to forty if time is in years.
size_t count_samples(double span) {
  constexpr double kYearsAtLeast = 11;
  return 4096 * static_cast<size_t>(std::clamp(std::ceil(span / kYearsAtLeast), 1.0, 4.0));
}

}  // namespace

double Reading::size(size_t k) const {
  return std::min(std::abs(channels[k]), std::abs(channels[kHalf + k]));
}

size_t Reading::strongest() const {
  size_t best = 0;
  for (size_t k = 1; k < kHalf; ++k) {
    if (size(k) > size(best)) best = k;
  }
  return best;
}

Reading Reading::absolute() const {
  Reading out = *this;
  for (double& value : out.channels) value = std::abs(value);
  return out;
}

Reading operator+(Reading a, const Reading& b) {
  for (size_t k = 0; k < a.channels.size(); ++k) a.channels[k] += b.channels[k];
  return a;
}

Reading operator-(Reading a, const Reading& b) {
  for (size_t k = 0; k < a.channels.size(); ++k) a.channels[k] -= b.channels[k];
  return a;
}

Reading operator*(double factor, Reading a) {
  for (double& value : a.channels) value *= factor;
  return a;
}

TimeProfile::TimeProfile(Function function, size_t width, const Arguments& at, double start,
                         double horizon)
    : function_(std::move(function)),
      at_(at),
      start_(start),
      span_(horizon - start),
      values_(at.x.rows, width),
      samples_(count_samples(span_)) {
  weigh_columns();
  Reading mean;
  for (size_t i = 0; i < samples_.size(); ++i) {
    samples_[i] = (*this)(share_of(i));
    mean = mean + spacing() * samples_[i].absolute();
  }
  if (mean.size() < 1e-200) return;
  const double factor = 1 / mean.size();
  for (double& weight : weights_) weight *= factor;
  for (Reading& sample : samples_) sample = factor * sample;
}

Reading TimeProfile::operator()(double share) {
  evaluate(share);
  const size_t rows = values_.rows() / 2;
  Reading out;
  for (size_t j = 0; j < values_.cols(); ++j) {
    for (size_t i = 0; i < rows; ++i) {
      const size_t channel = (i + rows * j) % Reading::kHalf;
      out.channels[channel] += weights_[j] * values_(i, j);
      out.channels[Reading::kHalf + channel] += weights_[j] * values_(rows + i, j);
    }
  }
  if (!std::all_of(out.channels.begin(), out.channels.end(),
                   [](double value) { return std::isfinite(value); })) {
    throw Diverged("A function is not finite at a time inside the span.");
  }
  return out;
}

void TimeProfile::evaluate(double share) {
  checkpoint();
  at_.t = start_ + share * span_;
  function_(at_, values_);
}

// Columns may differ in their units. Their weights are unequal, so that no two cancel.
void TimeProfile::weigh_columns() {
  constexpr size_t kLooks = 16;
  constexpr double kGoldenRatio = 1.618033988749895;
  std::vector<double> sizes(values_.cols());
  for (size_t look = 0; look < kLooks; ++look) {
    evaluate(share_of((2 * look + 1) * samples_.size() / (2 * kLooks)));
    for (size_t k = 0; k < values_.size(); ++k) {
      sizes[k / values_.rows()] += std::abs(values_.data()[k]);
    }
  }
  double turn = 0;
  for (const double size : sizes) {
    weights_.push_back((1 + turn) / (size > 1e-100 ? size : 1));
    turn = std::fmod(turn + kGoldenRatio, 1);
  }
}

}  // namespace treebsde
