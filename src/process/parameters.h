// The stored description of a process, from which its class reads what it needs. Whatever is
// missing, misshapen or out of range throws Damaged.
#pragma once

#include <initializer_list>
#include <limits>
#include <string_view>
#include <vector>

#include "base/dates.h"
#include "function/function.h"

namespace treebsde {

class Parameters {
 public:
  static constexpr double kLargest = std::numeric_limits<double>::max();

  struct Range {
    double min, max;
  };
  static constexpr Range kFinite{-kLargest, kLargest};
  static constexpr Range kNotNegative{0, kLargest};

  virtual ~Parameters() = default;

  virtual const std::vector<double>& x0() const = 0;
  virtual size_t noise_dim() const = 0;

  // The count of values in a field, which is 0 if it is absent.
  virtual size_t length(const char* name) const = 0;
  // `count` numbers, stored in full or as one number for all.
  virtual std::vector<double> numbers(const char* name, size_t count, Range range) const = 0;
  // The position of a string among `choices`.
  virtual size_t choice(const char* name,
                        std::initializer_list<std::string_view> choices) const = 0;
  virtual bool is_function(const char* name) const = 0;
  // A function of (t, x) with `width` values for a path.
  virtual Function function(const char* name, size_t width) const = 0;
  // Where those functions jump, kink or change fast.
  virtual const Dates& breaks() const = 0;
  [[noreturn]] virtual void refuse(const char* name) const = 0;

  double number(const char* name, Range range = kFinite) const {
    return numbers(name, 1, range)[0];
  }
  std::vector<double> per_coordinate(const char* name, Range range = kFinite) const {
    return numbers(name, x0().size(), range);
  }
};

}  // namespace treebsde
