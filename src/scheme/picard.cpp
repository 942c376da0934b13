#include "scheme/picard.h"

#include <cmath>
#include <utility>

#include "base/errors.h"
#include "base/simd.h"
#include "random/stream.h"

namespace treebsde {
namespace {

// A task's stream of paths is followed by one stream for each node that a task can start from.
constexpr std::uint64_t kStreamsPerTask = 256;

// Native blocks stay in cache; blocks for R are larger, to spread the cost of a call.
size_t block_rows(const Problem& problem) {
  const size_t width = problem.width();
  return problem.runs_in_r() ? std::clamp<size_t>((1U << 18U) / width, 32, 4096)
                             : std::clamp<size_t>((1U << 14U) / width, 32, 1024);
}

void add(ConstView term, double weight, View total) {
  simd::for_each(total.size(), [=](size_t i) { total.data[i] += weight * term.data[i]; });
}

// Stacks `copies` copies of x. Doubling keeps the loops long however few rows x has.
ConstView stack(ConstView x, size_t copies, Matrix& out) {
  if (copies == 1) return x;
  out.resize(x.rows * copies, x.cols);
  for (size_t j = 0; j < x.cols; ++j) {
    double* column = out.col(j);
    std::copy_n(x.col(j), x.rows, column);
    for (size_t done = x.rows; done < out.rows(); done *= 2) {
      std::copy_n(column, std::min(done, out.rows() - done), column + done);
    }
  }
  return out;
}

// The reverse of stack(): adds weight times the sum of the copies to `total`. Spoils `stacked`.
void add_copies(View stacked, double weight, View total) {
  simd::run([=] {
    for (size_t j = 0; j < total.cols; ++j) {
      double* column = stacked.col(j);
      for (size_t copies = stacked.rows / total.rows; copies > 1; copies -= copies / 2) {
        const double* upper = column + (copies - copies / 2) * total.rows;
        simd::loop(copies / 2 * total.rows, [=](size_t i) { column[i] += upper[i]; });
      }
      simd::loop(total.rows, [=, sum = total.col(j)](size_t i) { sum[i] += weight * column[i]; });
    }
  });
}

// A block of paths from given states, with the score that turns a value into its Z.
//
// With exact steps (Brownian and geometric Brownian motion) the score is all the noise so far over
// the time so far, which is the Bismut-Elworthy-Li weight. Any other process uses its first step
// alone: that needs no derivative or inverse of b, and its bias falls with the step.
class Walk {
 public:
  Walk(const Process& forward, double longest_step)
      : forward_(&forward), longest_step_(longest_step) {}

  void start(double t, ConstView x) {
    t_ = t;
    x_ = x;
    scored_time_ = 0;
  }

  void advance(double end, Stream& stream) {
    const bool is_exact = forward_->has_closed_form();
    const double n_steps =
        is_exact ? 1 : std::max(std::ceil((end - t_) / longest_step_ - 1e-9), 1.);
    const double dt = (end - t_) / n_steps;
    for (size_t i = 0; i < static_cast<size_t>(n_steps); ++i) {
      checkpoint();
      const bool is_first = scored_time_ == 0;
      Matrix& dw = is_first ? noise_ : increment_;
      dw.resize(x_.rows, forward_->noise_dim());
      stream.fill_normal(dw.data(), dw.size(), std::sqrt(dt));
      next_.resize(x_.rows, x_.cols);
      forward_->step(t_ + static_cast<double>(i) * dt, dt, x_, dw, next_);
      std::swap(next_, current_);
      x_ = current_;
      if (is_exact && !is_first) add(dw, 1, noise_);
      if (is_exact || is_first) scored_time_ += dt;
    }
    t_ = end;
  }

  ConstView x() const { return x_; }

  // Adds weight times `value` (paths x m) times the score to z (paths x (m d)).
  void add_scored(ConstView value, double weight, View z) const {
    simd::run([=, noise = noise_.view(), scale = weight / scored_time_] {
      for (size_t k = 0; k < noise.cols; ++k) {
        for (size_t j = 0; j < value.cols; ++j) {
          simd::loop(z.rows, [=, out = z.col(j + value.cols * k)](size_t i) {
            out[i] += scale * value(i, j) * noise(i, k);
          });
        }
      }
    });
  }

 private:
  const Process* forward_;
  double longest_step_;
  double t_ = 0;
  double scored_time_ = 0;
  ConstView x_;
  Matrix current_, next_, noise_, increment_;
};

// The recursion, on whole blocks of states that share a time. Estimates are paths x (m + m d).
class Sampler {
 public:
  Sampler(const Problem& problem, const PicardPlan& plan)
      : problem_(problem),
        plan_(plan),
        max_rows_(block_rows(problem)),
        frames_(plan.depth() + 1, Frame(Walk(*problem.forward, plan.longest_step))) {}

  void run(const PicardTask& task, std::uint64_t seed, double* sums, double* squares) {
    const size_t top = plan_.depth();
    Frame& frame = frames_[top];
    Stream paths({seed, Purpose::kPicard, task.paths * kStreamsPerTask});
    Stream inner({seed, Purpose::kPicard, task.paths * kStreamsPerTask + 1 + task.first_node});
    const ConstView x0{problem_.forward->x0().data(), 1, problem_.n()};
    if (task.level == top) set_baseline(frame, x0);

    // Moments are taken about the first sample, so that a small spread is not lost to rounding.
    std::vector<double> origin(width());
    for (size_t done = 0; done < task.n_samples; done += max_rows_) {
      const size_t rows = std::min(max_rows_, task.n_samples - done);
      frame.samples.assign(rows, width(), 0);
      frame.walk.start(problem_.start, stack(x0, rows, frame.starts));
      if (task.level == top) {
        add_terminal(frame, paths, frame.samples);
      } else {
        add_level(top, task.level, problem_.start, {task.first_node, task.end_node}, paths, inner);
      }
      for (size_t j = 0; j < width(); ++j) {
        const double* values = frame.samples.col(j);
        if (done == 0) origin[j] = values[0];
        const auto deviation = [=, centre = origin[j]](size_t i) { return values[i] - centre; };
        sums[j] += simd::sum(rows, deviation);
        squares[j] += simd::sum(rows, [=](size_t i) { return deviation(i) * deviation(i); });
      }
    }
    const auto count = static_cast<double>(task.n_samples);
    for (size_t j = 0; j < width(); ++j) {
      squares[j] = std::max(squares[j] - sums[j] * sums[j] / count, 0.0);
      sums[j] += count * origin[j];
    }
  }

  size_t width() const { return problem_.m() * (1 + problem_.d()); }

 private:
  // Scratch space of one iterate. An iterate only calls lower ones, so each needs just one.
  struct Frame {
    explicit Frame(Walk unstarted) : walk(std::move(unstarted)) {}
    Walk walk;
    Matrix starts, baseline, baselines, value, coarse_value, samples, estimate;
  };

  View y_of(View estimate) const { return estimate.columns(0, problem_.m()); }
  View z_of(View estimate) const { return estimate.columns(problem_.m(), width() - problem_.m()); }

  void set_baseline(Frame& frame, ConstView x) const {
    frame.baseline.resize(x.rows, problem_.m());
    problem_.terminal(problem_.horizon, x, frame.baseline);
  }

  // Z scores g(X_T) - g(x), which has the same mean as g(X_T) would give and far less noise.
  void add_terminal(Frame& frame, Stream& stream, View out) const {
    frame.walk.advance(problem_.horizon, stream);
    frame.value.resize(out.rows, problem_.m());
    problem_.terminal(problem_.horizon, frame.walk.x(), frame.value);
    add(frame.value, 1, y_of(out));
    const size_t copies = out.rows / frame.baseline.rows();
    add(stack(frame.baseline, copies, frame.baselines), -1, frame.value);
    frame.walk.add_scored(frame.value, 1, z_of(out));
  }

  void drive(size_t iterate, double t, ConstView x, Stream& stream, Matrix& out) {
    const View solution = estimate(iterate, t, x, stream);
    out.resize(x.rows, problem_.m());
    problem_.driver(t, x, y_of(solution), z_of(solution), out);
  }

  // Adds one sample a path of a level's integral, over the given range of nodes, to frame.samples.
  void add_level(size_t iterate, size_t level, double t, std::pair<size_t, size_t> nodes,
                 Stream& paths, Stream& inner) {
    Frame& frame = frames_[iterate];
    const PicardPlan::Rule& rule = plan_.rules[iterate - level - 1];
    const double span = problem_.horizon - t;
    for (size_t node = 0; node < nodes.second; ++node) {
      const double time = t + span * rule.nodes[node];
      frame.walk.advance(time, paths);
      if (node < nodes.first) continue;
      drive(level, time, frame.walk.x(), inner, frame.value);
      if (level > 0) {
        drive(level - 1, time, frame.walk.x(), inner, frame.coarse_value);
        add(frame.coarse_value, -1, frame.value);
      }
      add(frame.value, span * rule.weights[node], y_of(frame.samples));
      frame.walk.add_scored(frame.value, span * rule.weights[node], z_of(frame.samples));
    }
  }

  // Adds to frame.estimate the mean of n_samples samples from each row of x.
  template <class AddSamples>
  void add_mean(Frame& frame, double t, ConstView x, size_t n_samples, AddSamples add_samples) {
    const size_t most_copies = max_rows_ / x.rows;
    for (size_t done = 0; done < n_samples; done += most_copies) {
      const size_t copies = std::min(most_copies, n_samples - done);
      frame.samples.assign(x.rows * copies, width(), 0);
      frame.walk.start(t, stack(x, copies, frame.starts));
      add_samples();
      add_copies(frame.samples, 1 / static_cast<double>(n_samples), frame.estimate);
    }
  }

  View estimate(size_t iterate, double t, ConstView x, Stream& stream) {
    Frame& frame = frames_[iterate];
    frame.estimate.assign(x.rows, width(), 0);
    set_baseline(frame, x);
    if (plan_.terminal_samples[iterate] == 1) {
      frame.walk.start(t, x);
      add_terminal(frame, stream, frame.estimate);
    } else {
      add_mean(frame, t, x, plan_.terminal_samples[iterate],
               [&] { add_terminal(frame, stream, frame.samples); });
    }
    for (size_t level = 0; level < iterate; ++level) {
      const PicardPlan::Rule& rule = plan_.rules[iterate - level - 1];
      add_mean(frame, t, x, rule.n_samples, [&] {
        add_level(iterate, level, t, {0, rule.nodes.size()}, stream, stream);
      });
    }
    return frame.estimate;
  }

  const Problem& problem_;
  const PicardPlan& plan_;
  size_t max_rows_;
  std::vector<Frame> frames_;
};

}  // namespace

Matrix run_picard(const Problem& problem, const PicardPlan& plan,
                  const std::vector<PicardTask>& tasks, std::uint64_t seed, Team& team) {
  std::vector<Sampler> samplers(team.size(), Sampler(problem, plan));
  const size_t width = samplers[0].width();
  Matrix moments;
  moments.assign(2 * width, tasks.size(), 0);
  team.for_each(tasks.size(), [&](size_t index, size_t thread) {
    samplers[thread].run(tasks[index], seed, moments.col(index), moments.col(index) + width);
    if (!simd::all_finite(moments.col(index), 2 * width)) {
      throw Diverged("The Picard iterates are not finite: the driver or the paths blew up.");
    }
  });
  return moments;
}

}  // namespace treebsde
