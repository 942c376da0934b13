#include "function/adapted_drivers.h"

#include <cmath>

#include "base/columns.h"
#include "base/simd.h"

namespace treebsde {
namespace {

// With Z_jk in column j + m k, each component's paths can be read as further rows.
template <class T>
BasicView<T> stack_components(BasicView<T> values, size_t m) {
  return {values.data, values.rows * m, values.cols / m};
}

}  // namespace

Function for_each_component(const Function& driver) {
  return make_function(driver.traits(), [driver](const Arguments& at, View out) {
    const size_t m = out.cols;
    Matrix x;
    if (driver.traits().reads_x) {
      x.resize(out.size(), at.x.cols);
      for (size_t c = 0; c < m * at.x.cols; ++c) {
        std::copy_n(at.x.col(c / m), out.rows, x.data() + c * out.rows);
      }
    }
    driver(at.t, x, stack_components(at.y, m), stack_components(at.z, m), stack_components(out, m));
  });
}

Function with_sheared_z(const Function& driver, std::vector<double> from,
                        std::vector<double> onto) {
  if (!driver.traits().reads_z) return driver;
  return make_function(driver.traits(), [driver, from = std::move(from), onto = std::move(onto)](
                                            const Arguments& at, View out) {
    Matrix z(at.z);
    const View rows = stack_components(z.view(), out.cols);
    Matrix along;
    along.assign(rows.rows, 1, 0);
    add_columns(rows, from, along.data());
    for (size_t l = 0; l < rows.cols; ++l) {
      if (onto[l] == 0) continue;
      simd::for_each(rows.rows,
                     [=, a = along.data(), by = onto[l]](size_t i) { rows(i, l) += by * a[i]; });
    }
    driver({at.t, at.x, at.y, z, at.u}, out);
  });
}

Function with_jump_term(const Function& driver, size_t d, double intensity) {
  if (!driver.traits().reads_u) return driver;
  Traits traits = driver.traits();
  traits.reads_z = true;
  return make_function(traits, [=](const Arguments& at, View out) {
    const size_t z_width = out.cols * d;
    Matrix u;
    u.assign(out.rows, out.cols, 0);
    if (at.z.cols > z_width) {
      simd::for_each(u.size(),
                     [term = u.data(), scaled = at.z.col(z_width),
                      scale = std::sqrt(intensity)](size_t i) { term[i] = scale * scaled[i]; });
    }
    driver({at.t, at.x, at.y, at.z.columns(0, z_width), u}, out);
  });
}

}  // namespace treebsde
