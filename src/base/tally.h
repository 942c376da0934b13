// Named sums that add across blocks of paths.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "base/matrix.h"

namespace treebsde {

class Tally {
 public:
  struct Entry {
    std::string name;
    Matrix sums;
  };

  // The sums of that name, which start at zero. The view lasts as long as the tally.
  View sums(const std::string& name, size_t rows, size_t cols = 1) {
    for (Entry& entry : entries_) {
      if (entry.name == name) return entry.sums;
    }
    entries_.push_back({name, {}});
    entries_.back().sums.assign(rows, cols, 0);
    return entries_.back().sums;
  }

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
};

}  // namespace treebsde
