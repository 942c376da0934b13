// Column-major blocks of numbers with one row a path, laid out as R lays out a matrix.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <vector>

namespace treebsde {

using std::size_t;

template <class T>
struct BasicView {
  T* data = nullptr;
  size_t rows = 0;
  size_t cols = 0;

  size_t size() const { return rows * cols; }
  T* col(size_t j) const { return data + j * rows; }
  T& operator()(size_t i, size_t j) const { return data[i + j * rows]; }
  BasicView columns(size_t first, size_t count) const { return {col(first), rows, count}; }
  operator BasicView<const T>() const { return {data, rows, cols}; }
};

using View = BasicView<double>;
using ConstView = BasicView<const double>;

// Vector loads that straddle two cache lines cost double.
template <class T>
struct CacheAligned {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheAligned() = default;
  template <class U>
  CacheAligned(const CacheAligned<U>& /*other*/) {}
  T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kAlignment)); }
  void deallocate(T* memory, size_t /*n*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const CacheAligned& /*other*/) const { return true; }
  bool operator!=(const CacheAligned& /*other*/) const { return false; }
};

class Matrix {
 public:
  Matrix() = default;
  Matrix(size_t rows, size_t cols) { resize(rows, cols); }
  explicit Matrix(ConstView source) { assign(source); }

  // Keeps its storage, so a reused matrix allocates once. Old contents are not cleared.
  void resize(size_t rows, size_t cols) {
    if (values_.size() < rows * cols) values_.resize(rows * cols);
    rows_ = rows;
    cols_ = cols;
  }
  void assign(ConstView source) {
    resize(source.rows, source.cols);
    std::copy_n(source.data, source.size(), data());
  }
  void assign(size_t rows, size_t cols, double value) {
    resize(rows, cols);
    std::fill_n(data(), size(), value);
  }

  size_t rows() const { return rows_; }
  size_t cols() const { return cols_; }
  size_t size() const { return rows_ * cols_; }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  double* col(size_t j) { return data() + j * rows_; }
  const double* col(size_t j) const { return data() + j * rows_; }
  double& operator()(size_t i, size_t j) { return values_[i + j * rows_]; }
  double operator()(size_t i, size_t j) const { return values_[i + j * rows_]; }

  View view() { return {data(), rows_, cols_}; }
  ConstView view() const { return {data(), rows_, cols_}; }
  operator View() { return view(); }
  operator ConstView() const { return view(); }

 private:
  std::vector<double, CacheAligned<double>> values_;
  size_t rows_ = 0;
  size_t cols_ = 0;
};

// Gives every row of `out` the values in `row`.
inline void fill_rows(const std::vector<double>& row, View out) {
  for (size_t j = 0; j < out.cols; ++j) std::fill_n(out.col(j), out.rows, row[j]);
}

}  // namespace treebsde
