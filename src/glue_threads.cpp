// parallel::detectCores() starts a shell, which takes longer than a small solve.
#include <thread>

// [[Rcpp::export(rng = false)]]
int core_count_cores() { return static_cast<int>(std::thread::hardware_concurrency()); }
