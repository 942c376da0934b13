// Runs a program on a block, a tile of paths at a time, so that its work stays in the cache.
#pragma once

#include <array>
#include <vector>

#include "function/program.h"
#include "function/program_operations.h"

namespace treebsde::program {

// Where the values of each node are kept.
struct Layout {
  // Inputs and constants are read where they are, and so is a run of a node's columns.
  struct Place {
    size_t owner = 0;   // the node that holds the values
    size_t column = 0;  // the first, among the owner's
    size_t offset = 0;  // of an owner in the scratch space: in columns, or in numbers if uniform
  };

  // A gradient needs all values to the end. Otherwise space is used again.
  Layout(const Program& program, bool keeps_all);

  std::vector<Place> places;
  size_t n_columns = 0;
  size_t n_uniform = 0;
  size_t tile_rows = 0;
};

// The state of one call.
class Machine {
 public:
  // The result goes to `out`, which has one row a path.
  Machine(const Program& program, const Layout& layout, const Arguments& at, View out);
  ~Machine();
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  // Works out the next tile. Returns false if there is none.
  bool advance();

  size_t first_row() const { return first_row_; }
  size_t rows() const { return rows_; }
  Cells cells(size_t node) const;

 private:
  static constexpr size_t kSmallScratch = 4096;

  Cells own_cells(size_t node) const;
  void run(const Node& node, size_t rows, Cells out) const;
  void pick(const Node& node, size_t rows, Cells out) const;

  const Program& program_;
  const Layout& layout_;
  const Arguments& at_;
  View out_;
  size_t stride_;
  size_t first_row_ = 0;
  size_t rows_ = 0;
  double* scratch_;
  alignas(64) std::array<double, kSmallScratch> small_scratch_;
};

}  // namespace treebsde::program
