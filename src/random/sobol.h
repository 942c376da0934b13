// Normals from Sobol points, with the direction numbers of Joe and Kuo (2008,
// doi:10.1137/070709359) and Owen's scrambling by a hash, both from the spacefillr package.
#pragma once

#include <cstddef>
#include <cstdint>

namespace treebsde {

constexpr std::size_t kSobolDimensions = 21201;

// One coordinate of the points `first` to `first + n`, times `sd`. Each value of `scramble` gives
// an independent randomisation, in which every point is uniform.
void fill_sobol_normal(std::size_t coordinate, std::uint64_t scramble, std::uint32_t first,
                       std::size_t n, double sd, double* out);

}  // namespace treebsde
