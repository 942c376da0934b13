// A coefficient on one of its breaks, where rounding would otherwise decide which side is read.
#pragma once

#include "base/dates.h"
#include "function/function.h"

namespace treebsde {

// The same function, but that on a break it gives its value just after: the one of the next step.
inline Function right_continuous(const Function& function, const Dates& breaks) {
  if (breaks.times().empty() || !function.traits().reads_t) return function;
  Traits traits = function.traits();
  traits.has_gradient = false;
  return make_function(traits, [function, breaks](Arguments at, View out) {
    at.t = breaks.just_after(at.t);
    function(at, out);
  });
}

}  // namespace treebsde
