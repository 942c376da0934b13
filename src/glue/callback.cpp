// Copying blocks into R is most of the cost of a callback. So an argument is copied only when the
// function first reads it, and into the vector of the last call unless the function kept that.
#include "glue/callback.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <memory>
#include <string>

#include "base/errors.h"
#include "base/rows.h"
#include "base/simd.h"
#include "function/differences.h"
#include "glue/fields.h"

namespace treebsde::glue {
namespace {

enum Argument { kX, kY, kZ, kU, kArgumentCount };
// No probe knows all the states that a solve meets, so some of its own calls are made again on some
// of their paths. Differences below this share of the values may be ties that R breaks at random.
constexpr std::uint64_t kCallsPerAudit = 16;
constexpr size_t kRowsPerAudited = 7;
constexpr double kAuditSlack = 1e-3;

using Blocks = std::array<ConstView, kArgumentCount>;

// R may jump out of the private methods, so they hold no object with a destructor.
class Callback {
 public:
  Callback(SEXP function, const char* role, SEXP sde, size_t m, size_t width)
      : m_(m), handle_(R_MakeExternalPtr(nullptr, R_NilValue, R_NilValue)) {
    const Rcpp::Function bind = Rcpp::Environment::namespace_env("treebsde")["bind_callback"];
    binding_ = bind(function, role, sde, static_cast<double>(m), static_cast<double>(width),
                    handle_, buffers_);
    const Fields fields(binding_, "callback");
    frame_ = fields.get("frame");
    call_ = fields.get("call");
    dimnames_ = fields.get("dimnames");
    shape_ = fields.numbers("shape");
    ambiguous_rows_ = fields.numbers("ambiguous_rows");
    reads_ = Rcpp::as<std::vector<std::string>>(fields.get("reads"));
    if (Rcpp::as<bool>(fields.get("by_name"))) result_names_ = fields.get("labels");
  }

  bool reads(const char* argument) const {
    return std::find(reads_.begin(), reads_.end(), argument) != reads_.end();
  }

  void evaluate(double t, const Blocks& arguments, View out) {
    if (out.rows == 0) return;
    call(t, arguments, out);
    if (!simd::all_finite(out.data, out.size())) {
      in_r(t, arguments, [&] { report_non_finite(out); });
    }
    if (is_audited() && seems_to_mix_rows(t, arguments, out)) {
      in_r(t, arguments, [&] { call_helper("on_mixing", R_NilValue); });
    }
  }

  // Puts an argument of the running call in `buffers_`.
  void fill(Argument which) {
    if (is_filled_.at(which)) return;
    const ConstView source = arguments_[which];
    SEXP buffer = VECTOR_ELT(buffers_, which);
    if (length_of(buffer) != rows_ * source.cols || MAYBE_SHARED(buffer)) buffer = allocate(which);
    double* target = REAL(buffer);
    for (size_t j = 0; j < source.cols; ++j) {
      target = std::copy_n(source.col(j), source.rows, target);
      target = std::fill_n(target, rows_ - source.rows, source(source.rows - 1, j));
    }
    is_filled_[which] = true;
  }

 private:
  static size_t length_of(SEXP vector) { return static_cast<size_t>(Rf_xlength(vector)); }

  void call(double t, const Blocks& arguments, View out) {
    bool has_fitted = false;
    in_r(t, arguments, [&] { has_fitted = call_into(out); });
    if (!has_fitted) throw Damaged("The problem is damaged: a result does not fit its place.");
  }

  // Multiples of the golden ratio fall in step with no loop over times or blocks.
  bool is_audited() { return ++n_calls_ * 0x9e3779b97f4a7c15 < UINT64_MAX / kCallsPerAudit; }

  // Whether some of the paths get clearly other values without the rest.
  bool seems_to_mix_rows(double t, const Blocks& arguments, ConstView together) {
    std::vector<size_t> rows;
    for (size_t i = 1; i < together.rows; i += kRowsPerAudited) rows.push_back(i);
    if (rows.size() < 2) return false;
    std::array<Matrix, kArgumentCount> picked;
    Blocks few = arguments;
    for (size_t k = 0; k < few.size(); ++k) {
      if (few[k].rows != together.rows) continue;
      pick_rows(few[k], rows, picked[k]);
      few[k] = picked[k];
    }
    Matrix apart(rows.size(), together.cols);
    call(t, few, apart);
    const Matrix wanted = pick_rows(together, rows);
    const double slack = kAuditSlack * mean_size(wanted);
    return !std::equal(apart.data(), apart.data() + apart.size(), wanted.data(),
                       [=](double a, double b) { return std::abs(a - b) <= slack; });
  }

  // Runs `body` on the main thread, with the arguments readable in `frame_`.
  template <class Body>
  void in_r(double t, const Blocks& arguments, Body body) {
    on_main_thread([&] {
      arguments_ = arguments;
      is_filled_ = {};
      rows_ = arguments[kX].rows;
      while (std::count(ambiguous_rows_.begin(), ambiguous_rows_.end(), rows_) > 0) ++rows_;
      R_SetExternalPtrAddr(handle_, this);
      const std::unique_ptr<SEXPREC, void (*)(SEXP)> open_handle(handle_, R_ClearExternalPtr);
      Rcpp::unwindProtect([&] {
        static SEXP time = Rf_install("t");
        Rf_defineVar(time, PROTECT(Rf_ScalarReal(t)), frame_);
        body();
        UNPROTECT(1);
        return R_NilValue;
      });
    });
  }

  SEXP allocate(Argument which) {
    const size_t cols = arguments_[which].cols;
    const int rows = static_cast<int>(rows_);
    SEXP buffer = nullptr;
    if ((which == kY || which == kU) && m_ == 1) {
      buffer = Rf_allocVector(REALSXP, rows);
    } else if (which == kZ && m_ > 1) {
      buffer = Rf_alloc3DArray(REALSXP, rows, static_cast<int>(m_), static_cast<int>(cols / m_));
    } else {
      buffer = Rf_allocMatrix(REALSXP, rows, static_cast<int>(cols));
    }
    SET_VECTOR_ELT(buffers_, which, buffer);
    if (which == kX) Rf_setAttrib(buffer, R_DimNamesSymbol, dimnames_);
    return buffer;
  }

  // Calls one of the R functions that bind_callback() defines, on `value` and two numbers.
  SEXP call_helper(const char* name, SEXP value, size_t first = 0, size_t second = 0) const {
    SEXP quoted = PROTECT(Rf_lang2(R_QuoteSymbol, value));
    SEXP numbers = PROTECT(Rf_allocVector(REALSXP, 2));
    REAL(numbers)[0] = static_cast<double>(first);
    REAL(numbers)[1] = static_cast<double>(second);
    SEXP result = Rf_eval(PROTECT(Rf_lang3(Rf_install(name), quoted, numbers)), frame_);
    UNPROTECT(3);
    return result;
  }

  SEXP call_function() {
    const auto body = [](void* self) {
      return Rf_eval(static_cast<Callback*>(self)->call_, static_cast<Callback*>(self)->frame_);
    };
    const auto on_error = [](SEXP cause, void* self) {
      return static_cast<Callback*>(self)->call_helper("on_error", cause);
    };
    return R_withCallingErrorHandler(body, this, on_error, this);
  }

  bool has_plain_shape(SEXP value, size_t width) const {
    if (TYPEOF(value) != REALSXP || Rf_isObject(value) != FALSE) return false;
    if (length_of(value) != rows_ * width) return false;
    SEXP dim = Rf_getAttrib(value, R_DimSymbol);
    if (dim == R_NilValue) return width == 1;
    return length_of(dim) == shape_.size() + 1 &&
           std::equal(shape_.begin(), shape_.end(), INTEGER(dim) + 1) && has_plain_names(value);
  }

  // Whether the result's columns are sure to be in the order of the state.
  bool has_plain_names(SEXP value) const {
    SEXP dimnames = Rf_getAttrib(value, R_DimNamesSymbol);
    if (result_names_ == R_NilValue || length_of(dimnames) < 2) return true;
    SEXP names = VECTOR_ELT(dimnames, 1);
    return names == R_NilValue || R_compute_identical(names, result_names_, 0) != FALSE;
  }

  // False if the result cannot fill `out`.
  bool call_into(View out) {
    SEXP value = PROTECT(call_function());
    if (!has_plain_shape(value, out.cols)) {
      value = call_helper("on_other_shape", value, rows_,
                          std::count(is_filled_.begin(), is_filled_.end(), true));
    }
    PROTECT(value);
    const bool is_constant = length_of(value) == out.cols;
    if (TYPEOF(value) != REALSXP || (!is_constant && length_of(value) != rows_ * out.cols)) {
      UNPROTECT(2);
      return false;
    }
    const double* values = REAL(value);
    for (size_t j = 0; j < out.cols; ++j) {
      if (is_constant) {
        std::fill_n(out.col(j), out.rows, values[j]);
      } else {
        std::copy_n(values + j * rows_, out.rows, out.col(j));
      }
    }
    UNPROTECT(2);
    return true;
  }

  void report_non_finite(ConstView out) const {
    const double* bad = std::find_if_not(out.data, out.data + out.size(),
                                         [](double value) { return std::isfinite(value); });
    const size_t row = static_cast<size_t>(bad - out.data) % out.rows;
    call_helper("on_non_finite", PROTECT(Rf_ScalarReal(*bad)), row + 1);
    UNPROTECT(1);
  }

  size_t m_;
  std::atomic<std::uint64_t> n_calls_ = 0;
  Rcpp::RObject handle_;
  Rcpp::List buffers_ = Rcpp::List(static_cast<int>(kArgumentCount));
  Rcpp::RObject binding_;  // keeps the next four alive
  SEXP frame_;
  SEXP call_;
  SEXP dimnames_;
  SEXP result_names_ = R_NilValue;  // the state's, if a result is matched to them
  std::vector<std::string> reads_;
  std::vector<double> shape_;
  std::vector<double> ambiguous_rows_;

  // The running call. The function sees `rows_` paths: the last is repeated to avoid ambiguity.
  Blocks arguments_;
  std::array<bool, kArgumentCount> is_filled_{};
  size_t rows_ = 0;
};

}  // namespace

Function callback_function(SEXP function, const Role& role) {
  const auto callback =
      std::make_shared<Callback>(function, role.name, role.sde, role.m, role.width);
  Traits traits;
  traits.runs_in_r = true;
  traits.reads_t = callback->reads("t");
  traits.reads_x = callback->reads("x");
  traits.reads_y = callback->reads("y");
  traits.reads_z = callback->reads("z");
  traits.reads_u = callback->reads("u");
  return make_function(traits, [callback](const Arguments& at, View out) {
    callback->evaluate(at.t, {at.x, at.y, at.z, at.u}, out);
  });
}

bool fill_argument(SEXP handle, int which) {
  auto* callback = static_cast<Callback*>(R_ExternalPtrAddr(handle));
  if (callback != nullptr) callback->fill(static_cast<Argument>(which));
  return callback != nullptr;
}

}  // namespace treebsde::glue
