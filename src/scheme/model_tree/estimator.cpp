#include "scheme/model_tree/estimator.h"

#include <algorithm>

#include "base/simd.h"

namespace treebsde::model_tree {

std::vector<Tally> run_estimator(const std::function<std::unique_ptr<Estimator>()>& make,
                                 const std::vector<PointRange>& ranges, size_t block_size,
                                 Team& team) {
  std::vector<std::unique_ptr<Estimator>> estimators(team.size());
  std::vector<Tally> tallies(ranges.size());
  team.for_each(ranges.size(), [&](size_t task, size_t thread) {
    if (!estimators[thread]) estimators[thread] = make();
    PointRange block = ranges[task];
    for (const std::uint64_t end = block.first + block.size; block.first < end;
         block.first += block.size) {
      block.size = std::min<std::uint64_t>(block_size, end - block.first);
      estimators[thread]->add_block(block, tallies[task]);
    }
  });
  return tallies;
}

void accumulate(bool is_first, double weight, ConstView term, Matrix& total) {
  total.resize(term.rows, term.cols);
  if (is_first) {
    simd::for_each(term.size(),
                   [=, to = total.data()](size_t i) { to[i] = weight * term.data[i]; });
    return;
  }
  simd::for_each(term.size(), [=, to = total.data()](size_t i) { to[i] += weight * term.data[i]; });
}

void add_weighted(const char* name, ConstView values, const std::vector<double>& weights,
                  Tally& tally) {
  simd::run([=, sums = tally.sums(name, values.cols).data, weight = weights.data()] {
    for (size_t j = 0; j < values.cols; ++j) {
      sums[j] += simd::sum(values.rows, [=](size_t i) { return weight[i] * values(i, j); });
    }
  });
}

void add_values(const std::vector<Level>& levels, const std::vector<ConstView>& values,
                ConstView centre, const std::vector<double>& weights, Tally& tally) {
  const ConstView fine = values[0];
  Matrix value(fine.rows, fine.cols);
  Matrix bias;
  bias.assign(fine.rows, fine.cols, 0);
  for (size_t j = 0; j < fine.cols; ++j) {
    simd::for_each(fine.rows, [=, out = value.col(j), origin = centre(0, j)](size_t i) {
      out[i] = fine(i, j) - origin;
    });
  }
  // The value weights add up to one and the bias weights to zero.
  for (size_t k = 1; k < levels.size(); ++k) {
    simd::for_each(fine.size(),
                   [fine, coarse = values[k].data, value = value.data(), bias = bias.data(),
                    of_value = levels[k].value_weight, of_bias = levels[k].bias_weight](size_t i) {
                     value[i] += of_value * (coarse[i] - fine.data[i]);
                     bias[i] += of_bias * (coarse[i] - fine.data[i]);
                   });
  }
  double* gaps = tally.sums("level_gap", fine.cols, levels.size() - 1).data;
  simd::run([&, weight = weights.data()] {
    for (size_t k = 1; k < levels.size(); ++k) {
      for (size_t j = 0; j < fine.cols; ++j) {
        *gaps++ += simd::sum(fine.rows, [=, coarse = values[k]](size_t i) {
          return weight[i] * (coarse(i, j) - fine(i, j));
        });
      }
    }
  });
  add_weighted("time_bias", bias, weights, tally);
  add_weighted("value", value, weights, tally);
  double* squares = tally.sums("value2", fine.cols).data;
  double* fourths = tally.sums("value4", fine.cols).data;
  simd::run([=, value = value.view(), weight = weights.data()] {
    for (size_t j = 0; j < value.cols; ++j) {
      const auto square = [=](size_t i) {
        return weight[i] * value(i, j) * weight[i] * value(i, j);
      };
      squares[j] += simd::sum(value.rows, square);
      fourths[j] += simd::sum(value.rows, [=](size_t i) { return square(i) * square(i); });
    }
  });
}

}  // namespace treebsde::model_tree
