// An event with a state of its own, such as the rights that are left, gives the value one layer for
// each such state. Layer k of component j is column j + m k, and each layer solves the same
// equation between dates.
#pragma once

#include "function/function.h"

namespace treebsde {

// A function of the state with m values a path, repeated for each layer.
Function in_each_layer(Function function, size_t m, size_t n_layers);

// A driver for m components, applied to each layer.
Function driver_in_each_layer(Function driver, size_t m, size_t n_layers);

// One layer (paths x m d) of a Z with `width` components in all.
void take_layer(ConstView z, size_t width, size_t m, size_t layer, Matrix& out);

}  // namespace treebsde
