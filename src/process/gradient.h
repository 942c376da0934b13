// Recovers the gradient in the state from Z = gradient b.
#pragma once

#include "base/matrix.h"

namespace treebsde {

// `b` is paths x (n d) with b_jk in column j + n k, or one such row that all paths share. `z` is
// paths x d; `gradient` and `is_free` are paths x n.
//
// Gives the least-squares gradient that is 0 for each state whose row of b is a combination of
// earlier rows. `is_free` is 1 where another gradient, with a different entry, fits as well.
void solve_gradient(ConstView b, ConstView z, View gradient, View is_free);

}  // namespace treebsde
