// Whole forward paths, for R.
#include <cmath>

#include "glue/fields.h"
#include "glue/problem.h"
#include "paths/backward_paths.h"
#include "random/stream.h"

namespace {

using namespace treebsde;

// An R array of paths x times x coordinates.
struct PathArray {
  double* data;
  size_t n_paths;
  size_t n_times;

  void store(ConstView block, size_t first_path, size_t time) const {
    for (size_t j = 0; j < block.cols; ++j) {
      std::copy_n(block.col(j), block.rows, data + first_path + n_paths * (time + n_times * j));
    }
  }
};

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
    for (size_t step = 0; step < dw.n_times; ++step) {
      checkpoint();
      const double dt = times[step + 1] - times[step];
      stream.fill_normal(increment.data(), increment.size(), std::sqrt(dt));
      forward.step(times[step], dt, state, increment, next);
      check_states(times[step + 1], next);
      std::swap(state, next);
      x.store(state, first_path, step + 1);
      dw.store(increment, first_path, step);
    }
  }
};

Rcpp::RObject allocate_paths(int n_paths, size_t n_times, size_t width) {
  return Rcpp::unwindProtect([=] {
    return Rf_alloc3DArray(REALSXP, n_paths, static_cast<int>(n_times), static_cast<int>(width));
  });
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP core_simulate_forward(SEXP sde, const std::vector<double>& times, int n_paths, double seed,
                           int n_threads) {
  const auto forward = glue::read_process(sde);
  if (times.empty() || n_paths < 1) throw std::invalid_argument("There is nothing to simulate.");
  const glue::Fields fields(sde, "forward process");
  const size_t n_steps = times.size() - 1;
  const Rcpp::RObject x = allocate_paths(n_paths, n_steps + 1, forward->dim());
  const Rcpp::RObject dw = allocate_paths(n_paths, n_steps, forward->noise_dim());
  const Rcpp::List names = Rcpp::List::create(R_NilValue, R_NilValue, fields.get("state_names"));
  Rf_setAttrib(x, R_DimNamesSymbol, names);
  const auto total = static_cast<size_t>(n_paths);
  const Simulation simulation{
      *forward, times, {REAL(x), total, n_steps + 1}, {REAL(dw), total, n_steps}};

  // A block's state should stay in the cache.
  const size_t width = std::max(forward->dim(), forward->noise_dim());
  const size_t block_size = std::clamp<size_t>(1024 / width, 1, 64) * 32;
  Team team = glue::make_team(n_threads, forward->runs_in_r());
  team.for_each((total + block_size - 1) / block_size, [&](size_t block, size_t /*thread*/) {
    const size_t first = block * block_size;
    simulation.run_block({glue::read_seed(seed), Purpose::kSimulation, block}, first,
                         std::min(block_size, total - first));
  });
  return Rcpp::List::create(Rcpp::Named("x") = x, Rcpp::Named("dw") = dw);
}
