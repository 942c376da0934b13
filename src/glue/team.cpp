// What stops a team's work from outside. All of it runs on R's thread.
#include <chrono>
#include <cmath>
#include <stdexcept>

#include "glue/convert.h"

namespace treebsde::glue {

// call_core() in R knows this type by its name.
struct OutOfTime : std::runtime_error {
  OutOfTime() : std::runtime_error("The deadline has passed.") {}
};

namespace {

double deadline = HUGE_VAL;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void check_deadline() {
  if (now() >= deadline) throw OutOfTime();
}

void poll() {
  // Rcpp::checkUserInterrupt() would turn the error of setTimeLimit() into an interrupt.
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
  check_deadline();
}

}  // namespace

Team make_team(int n_threads, bool runs_in_r) {
  // A short call ends before its first poll, and a loop of them must stop too.
  check_deadline();
  return {static_cast<size_t>(n_threads), runs_in_r, poll};
}

void set_deadline(double seconds) { deadline = now() + seconds; }

}  // namespace treebsde::glue
