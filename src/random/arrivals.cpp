#include "random/arrivals.h"

#include <cmath>
#include <stdexcept>

#include "base/team.h"
#include "random/normal_quantile.h"
#include "random/stream.h"

namespace treebsde {
namespace {

constexpr double kMostArrivals = 2e4;

// A source's leading numbers.
enum Leading : size_t { kCount, kMarkSum, kSecondMark, kTime };

double fraction(std::uint32_t bits) { return (bits + 0.5) * 0x1p-32; }

std::uint32_t top_bits(std::uint64_t x) { return static_cast<std::uint32_t>(mix_bits(x) >> 32U); }

class CountLaw {
 public:
  explicit CountLaw(double mean) : chance_(-std::expm1(-mean)) {
    if (mean > kMostArrivals) throw std::invalid_argument("`intensity` is too large.");
    double total = 0;
    double log_term = -mean;
    for (size_t count = 1; static_cast<double>(count) < mean + 8 * std::sqrt(mean) + 8; ++count) {
      log_term += std::log(mean / static_cast<double>(count));
      total += std::exp(log_term) / chance_;
      given_any_.push_back(total);
    }
  }

  double chance_of_any() const { return chance_; }

  // The quantile at u, if the chance of any arrival were `chance`.
  size_t count(double u, double chance) const {
    if (u >= chance) return 0;
    const auto found = std::lower_bound(given_any_.begin(), given_any_.end(), 1 - u / chance);
    return 1 + static_cast<size_t>(found - given_any_.begin());
  }

 private:
  double chance_;
  std::vector<double> given_any_;  // the distribution function, from a count of 1
};

}  // namespace

void Arrivals::draw(const PoissonSources& sources, double from, double to, ConstView normals) {
  std::vector<std::uint32_t> leading(normals.size());

  for (size_t e = 0; e < leading.size(); ++e) {
    const double u = normal_below(normals(e / normals.cols, e % normals.cols));
    leading[e] = static_cast<std::uint32_t>(std::min(u * 0x1p32, 0x1p32 - 1));
  }
  draw(sources, from, to, leading);
}

void Arrivals::draw(const PoissonSources& sources, double from, double to,
                    const std::vector<std::uint32_t>& leading, bool is_sure) {
  keys_.clear();
  arrivals_.clear();
  ends_.clear();
  marks_.clear();
  std::vector<CountLaw> laws;
  for (const PoissonSource& source : sources) laws.emplace_back(source.rate * (to - from));
  // The chance of an arrival from each source, given one from it or a later source.
  std::vector<double> shares(sources.size());
  double later_mean = 0;
  for (size_t s = sources.size(); s-- > 0;) {
    later_mean += sources[s].rate * (to - from);
    shares[s] = laws[s].chance_of_any() / -std::expm1(-later_mean);
  }
  const double latest = std::nextafter(to, from);
  for (size_t e = 0; e < leading.size();) {
    if (ends_.size() % 64 == 0) checkpoint();
    const size_t first = arrivals_.size();
    state_ = 0;
    for (size_t k = 0; k < n_leading(sources); ++k)
      state_ = state_ * 0xd1342543de82ef95 + leading[e + k];
    keys_.push_back(state_ = mix_bits(state_));
    for (size_t s = 0; s < sources.size(); ++s, e += kLeadingPerSource) {
      const bool is_owed = is_sure && arrivals_.size() == first;
      const size_t count = laws[s].count(fraction(leading[e + kCount]),
                                         is_owed ? shares[s] : laws[s].chance_of_any());
      for (size_t k = 0; k < count; ++k) {
        const double share = fraction(k == 0 ? leading[e + kTime] : next_bits());
        arrivals_.push_back({std::min(from + share * (to - from), latest), s,
                             marks_.size() + k * sources[s].n_marks, ~state_ + s});
      }
      add_marks(count, sources[s].n_marks, &leading[e]);
    }
    std::sort(arrivals_.begin() + static_cast<std::ptrdiff_t>(first), arrivals_.end(),
              [](const Arrival& a, const Arrival& b) { return a.time < b.time; });
    ends_.push_back(arrivals_.size());
  }
}

// The first marks are drawn as a bridge to their sum.
void Arrivals::add_marks(size_t count, size_t n_marks, const std::uint32_t* leading) {
  if (count == 0) return;
  double rest = std::sqrt(static_cast<double>(count)) * normal_quantile(leading[kMarkSum]);
  for (size_t left = count; left > 0; --left) {
    double mark = rest;
    if (left > 1) {
      const double share = 1 / static_cast<double>(left);
      const std::uint32_t bits = left == count ? leading[kSecondMark] : next_bits();
      mark = share * rest + std::sqrt(1 - share) * normal_quantile(bits);
    }
    rest -= mark;
    marks_.push_back(mark);
    for (size_t k = 1; k < n_marks; ++k) {
      const bool is_free = count == 1 && k == 1;
      marks_.push_back(normal_quantile(is_free ? leading[kSecondMark] : next_bits()));
    }
  }
}

std::uint32_t Arrivals::next_bits() { return top_bits(state_ += 0x9e3779b97f4a7c15); }

double Arrivals::spare_normal(const Arrival& arrival, size_t k) {
  return normal_quantile(top_bits(mix_bits(arrival.key) + k));
}

Arrivals::Run Arrivals::between(size_t path, double from, double to) const {
  const auto is_before = [](const Arrival& arrival, double t) { return arrival.time < t; };
  const Arrival* end = arrivals_.data() + ends_[path];
  const Arrival* first =
      std::lower_bound(arrivals_.data() + (path > 0 ? ends_[path - 1] : 0), end, from, is_before);
  return {first, std::lower_bound(first, end, to, is_before)};
}

}  // namespace treebsde
