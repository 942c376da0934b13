#include "paths/simulate.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace treebsde {
namespace {

// Where the time of a jump matters, it is right to this share of the span.
constexpr double kJumpResolution = 1.0 / 1024;

struct Simulation {
  const Process& forward;
  const std::vector<double>& times;
  PathArray x;
  PathArray dw;

  void run_block(StreamKey key, size_t first_path, size_t rows) const {
    Stream stream(key);
    Matrix state(rows, forward.dim());
    Matrix next(rows, forward.dim());
    Matrix increment(rows, forward.noise_dim());
    fill_rows(forward.x0(), state);
    x.store(state, first_path, 0);
    const SimulatedJumps jumps(forward, times, rows, stream);
    Dynamics dynamics{&forward, {}};
    JumpStepper stepper;
    Exits exits;
    for (size_t step = 0; step < dw.n_times; ++step) {
      const double dt = times[step + 1] - times[step];
      stream.fill_normal(increment.data(), increment.size(), std::sqrt(dt));
      const Arrivals* arrivals = jumps.in_step(dt, dynamics);
      stepper.step(dynamics, times[step], times[step + 1], state, increment, arrivals, next, exits);
      std::swap(state, next);
      x.store(state, first_path, step + 1);
      dw.store(increment, first_path, step);
    }
  }
};

}  // namespace

SimulatedJumps::SimulatedJumps(const Process& process, const Times& times, size_t n_paths,
                               Stream& stream)
    : span_(times.back() - times.front()) {
  const PoissonSources sources = true_sources(process);
  if (sources.empty() || span_ == 0) return;
  Matrix normals(n_paths, Arrivals::n_leading(sources));
  stream.fill_normal(normals.data(), normals.size());
  arrivals_.draw(sources, times.front(), times.back(), normals);
}

const Arrivals* SimulatedJumps::in_step(double dt, Dynamics& dynamics) const {
  if (arrivals_.n_paths() == 0) return nullptr;
  // Euler steps have a larger error of their own, and each slot costs calls of their functions.
  if (dynamics.process->order() != StepOrder::kFirst) {
    dynamics.n_jump_slots = static_cast<size_t>(std::ceil(dt / (kJumpResolution * span_)));
  }
  return &arrivals_;
}

void PathArray::store(ConstView block, size_t first_path, size_t time) const {
  for (size_t j = 0; j < block.cols; ++j) {
    std::copy_n(block.col(j), block.rows, data + first_path + n_paths * (time + n_times * j));
  }
}

// A block's state should stay in the cache.
size_t simulation_block_size(const Process& process) {
  const size_t most = process.jumps() != nullptr ? 16 : 64;
  return std::clamp<size_t>(1024 / std::max(process.dim(), process.noise_dim()), 1, most) * 32;
}

void simulate(const Process& process, const Times& times, std::uint64_t seed, PathArray x,
              PathArray dw, Team& team) {
  const Simulation simulation{process, times, x, dw};
  const size_t block_size = simulation_block_size(process);
  team.for_each((x.n_paths + block_size - 1) / block_size, [&](size_t block, size_t /*thread*/) {
    const size_t first = block * block_size;
    simulation.run_block({seed, Purpose::kSimulation, block}, first,
                         std::min(block_size, x.n_paths - first));
  });
}

}  // namespace treebsde
