#include "event/layers.h"

namespace treebsde {

Function in_each_layer(Function function, size_t m, size_t n_layers) {
  if (n_layers == 1) return function;
  Traits traits = function.traits();
  traits.has_gradient = false;
  return make_function(traits, [m, function = std::move(function)](const Arguments& at, View out) {
    function(at, out.columns(0, m));
    for (size_t first = m; first < out.cols; first += m) {
      std::copy_n(out.data, out.rows * m, out.col(first));
    }
  });
}

Function driver_in_each_layer(Function driver, size_t m, size_t n_layers) {
  if (n_layers == 1) return driver;
  Traits traits = driver.traits();
  traits.has_gradient = false;
  return make_function(traits, [m, driver = std::move(driver)](const Arguments& at, View out) {
    Matrix z;
    for (size_t first = 0; first < out.cols; first += m) {
      if (first == 0 || driver.traits().reads_z) take_layer(at.z, out.cols, m, first / m, z);
      driver(at.t, at.x, at.y.columns(first, m), z, out.columns(first, m));
    }
  });
}

void take_layer(ConstView z, size_t width, size_t m, size_t layer, Matrix& out) {
  const size_t d = z.cols / width;
  out.resize(z.rows, m * d);
  for (size_t l = 0; l < d; ++l) {
    std::copy_n(z.col(m * layer + width * l), z.rows * m, out.col(m * l));
  }
}

}  // namespace treebsde
