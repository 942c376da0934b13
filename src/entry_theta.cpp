// The theta scheme. `scheme` is always a list from theta_scheme().
#include "glue/problem.h"
#include "glue/trees.h"
#include "scheme/theta/solver.h"
#include "scheme/theta/values.h"

using namespace treebsde;
using Rcpp::as;
using Rcpp::Named;

namespace {

theta::Scheme read_scheme(const Rcpp::List& list) {
  const auto thetas = as<std::vector<double>>(list["theta"]);
  const auto leaves = as<std::vector<double>>(list["min_leaf"]);
  theta::Scheme scheme;
  scheme.theta1 = thetas.at(0);
  scheme.theta2 = thetas.at(1);
  scheme.theta3 = thetas.at(2);
  scheme.times = as<std::vector<double>>(list["times"]);
  scheme.seed = glue::read_seed(as<double>(list["seed"]));
  scheme.centres_noise = as<bool>(list["centre_noise"]);
  scheme.picard_iterations = as<int>(list["picard_iterations"]);
  scheme.y_leaf = static_cast<size_t>(leaves.at(0));
  scheme.z_leaf = static_cast<size_t>(leaves.at(1));
  scheme.pruning = glue::read_validation(as<std::string>(list["prune"]));
  scheme.n_folds = as<int>(list["folds"]);
  scheme.n_std_errors = as<double>(list["se_rule"]);
  return scheme;
}

// What every entry point needs. The team also lets a prediction be interrupted.
struct Job {
  Job(const Rcpp::List& r_problem, const Rcpp::List& r_scheme, int n_threads)
      : problem(glue::read_problem(r_problem)),
        scheme(read_scheme(r_scheme)),
        team(glue::make_team(n_threads, problem.runs_in_r())) {}

  theta::Solver solver() { return {problem, scheme, team}; }

  Problem problem;
  theta::Scheme scheme;
  Team team;
};

theta::GroupPlan plan_group(double id, double n_paths) {
  return {glue::read_seed(id), static_cast<size_t>(n_paths)};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_theta_groups(const Rcpp::List& problem, Rcpp::List scheme, std::vector<double> ids,
                             std::vector<double> sizes, bool keep, int n_threads) {
  Job job(problem, scheme, n_threads);
  std::vector<theta::GroupPlan> plans;
  for (size_t g = 0; g < ids.size(); ++g) plans.push_back(plan_group(ids[g], sizes.at(g)));
  theta::StoppingRule rule;
  const size_t n_inputs = job.problem.n() + job.problem.n_features + job.problem.m();
  const Rcpp::List rule_by_time = scheme["rule"];
  for (R_xlen_t node = 0; node < rule_by_time.size(); ++node) {
    rule.push_back(glue::read_trees(rule_by_time[node]).unpack(n_inputs));
  }

  std::vector<theta::Snapshot> kept;
  const Matrix summaries = job.solver().solve(plans, rule, keep ? &kept : nullptr);
  Rcpp::List snapshots(kept.size());
  for (size_t node = 0; node < kept.size(); ++node) {
    snapshots[node] =
        Rcpp::List::create(Named("trees") = glue::to_r(kept[node].trees),
                           Named("lower") = kept[node].lower, Named("upper") = kept[node].upper);
  }
  return Rcpp::List::create(Named("summaries") = glue::to_r(summaries),
                            Named("snapshots") = snapshots);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> core_theta_leaf_sizes(const Rcpp::List& problem, const Rcpp::List& scheme,
                                          double id, double n_paths, int n_threads) {
  const auto sizes =
      Job(problem, scheme, n_threads).solver().choose_leaf_sizes(plan_group(id, n_paths));
  return {static_cast<double>(sizes[0]), static_cast<double>(sizes[1])};
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_theta_rule(const Rcpp::List& problem, const Rcpp::List& scheme, double id,
                           double n_paths, int min_leaf, int n_threads) {
  const theta::StoppingRule rule =
      Job(problem, scheme, n_threads).solver().learn_to_stop(plan_group(id, n_paths), min_leaf);
  Rcpp::List by_time(rule.size());
  for (size_t node = 0; node < rule.size(); ++node) {
    cart::PackedTrees packed;
    for (const cart::Tree& tree : rule[node]) packed.append(tree);
    by_time[node] = glue::to_r(packed);
  }
  return by_time;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_theta_start(const Rcpp::List& problem, const Rcpp::List& scheme,
                            const Rcpp::NumericMatrix& means) {
  const Job job(problem, scheme, 1);
  Matrix values(glue::view_of(means));
  const bool has_converged = theta::finish_at_start(job.problem, job.scheme, values);
  return Rcpp::List::create(Named("values") = glue::to_r(values),
                            Named("has_converged") = has_converged);
}

// `node` counts from 0.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_theta_values(const Rcpp::List& problem, const Rcpp::List& scheme, int node,
                                      const Rcpp::List& trees, const Rcpp::NumericMatrix& x) {
  const Job job(problem, scheme, 1);
  return glue::to_r(
      theta::values_at(job.problem, job.scheme, node, glue::read_trees(trees), glue::view_of(x)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_theta_gain(const Rcpp::List& problem, const Rcpp::List& scheme, double t,
                                    const Rcpp::List& trees, const Rcpp::NumericMatrix& x) {
  const Job job(problem, scheme, 1);
  return glue::to_r(
      theta::gain_from_waiting(job.problem, t, glue::read_trees(trees), glue::view_of(x)));
}
