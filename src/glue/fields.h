// Reads the fields of a stored R list. Whatever is missing or misshapen throws Damaged.
#pragma once

#include <algorithm>
#include <climits>
#include <cmath>
#include <initializer_list>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "base/errors.h"
#include "glue/convert.h"

namespace treebsde::glue {

class Fields {
 public:
  static constexpr double kLargest = std::numeric_limits<double>::max();

  // `owner` names the list in messages. The caller keeps `list` alive.
  Fields(SEXP list, std::string owner) : list_(list), owner_(std::move(owner)) {
    if (TYPEOF(list) != VECSXP) throw Damaged("The " + owner_ + " is damaged: it is not a list.");
  }

  SEXP list() const { return list_; }

  [[noreturn]] void refuse(const std::string& name) const {
    throw Damaged("The " + owner_ + " is damaged: `" + name +
                  "` is missing or does not fit the rest. Make it again.");
  }

  // NULL if the field is absent.
  SEXP get(std::string_view name) const {
    SEXP names = Rf_getAttrib(list_, R_NamesSymbol);
    for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
      if (name == CHAR(STRING_ELT(names, i))) return VECTOR_ELT(list_, i);
    }
    return R_NilValue;
  }

  bool has(const char* name) const { return get(name) != R_NilValue; }

  SEXP function(const char* name) const {
    if (Rf_isFunction(get(name)) == FALSE) refuse(name);
    return get(name);
  }

  // One or more numbers in a range.
  std::vector<double> numbers(const char* name, double min = -kLargest,
                              double max = kLargest) const {
    SEXP field = get(name);
    const bool is_double = TYPEOF(field) == REALSXP;
    if ((!is_double && TYPEOF(field) != INTSXP) || XLENGTH(field) == 0) refuse(name);
    std::vector<double> values(XLENGTH(field));
    for (R_xlen_t i = 0; i < XLENGTH(field); ++i) {
      if (!is_double && INTEGER_ELT(field, i) == NA_INTEGER) refuse(name);
      values[i] = is_double ? REAL_ELT(field, i) : INTEGER_ELT(field, i);
      if (!(values[i] >= min && values[i] <= max)) refuse(name);
    }
    return values;
  }

  // n numbers, stored in full or as one number for all.
  std::vector<double> recycled(const char* name, size_t n, double min = -kLargest,
                               double max = kLargest) const {
    std::vector<double> values = numbers(name, min, max);
    if (values.size() != 1 && values.size() != n) refuse(name);
    values.resize(n, double{values[0]});
    return values;
  }

  double number(const char* name, double min = -kLargest, double max = kLargest) const {
    return recycled(name, 1, min, max)[0];
  }

  size_t count(const char* name) const {
    const double value = number(name, 1, INT_MAX);
    if (value != std::floor(value)) refuse(name);
    return static_cast<size_t>(value);
  }

  std::string_view text(const char* name) const {
    SEXP field = get(name);
    if (TYPEOF(field) != STRSXP || XLENGTH(field) != 1) refuse(name);
    return CHAR(STRING_ELT(field, 0));
  }

  // The position of a string among `choices`.
  size_t choice(const char* name, std::initializer_list<std::string_view> choices) const {
    const auto* found = std::find(choices.begin(), choices.end(), text(name));
    if (found == choices.end()) refuse(name);
    return found - choices.begin();
  }

 private:
  SEXP list_;
  std::string owner_;
};

}  // namespace treebsde::glue
