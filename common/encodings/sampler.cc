#include "common/encodings/sampler.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/numeric/random.h"

namespace neuromod {
namespace {

constexpr int kIndexBits = 12, kNormalsKept = 1 << kIndexBits;

// Random::Normal would take longer than a short lifetime. So z is picked from these draws of it,
// whose mean is exactly 0 and whose variance is 1.
const std::array<double, kNormalsKept>& KeptNormals() {
  static const auto normals = [] {
    std::array<double, kNormalsKept> draws{};
    Random random(0);
    double squares = 0;
    for (int i = 0; i < kNormalsKept; i += 2) {
      draws[i + 1] = -(draws[i] = random.Normal());
      squares += 2 * draws[i] * draws[i];
    }
    for (double& draw : draws) draw /= std::sqrt(squares / kNormalsKept);
    return draws;
  }();
  return normals;
}

}  // namespace

absl::Status Sampler::Check(const GeneSpace& space, const v1::Sampling& sampling) {
  const int size = space.dimensions();
  const auto usable = [](const auto& numbers) {
    return std::ranges::all_of(numbers, [](double x) { return std::abs(x) <= 1e100; });
  };
  if (sampling.mean_size() == size && sampling.deviations_size() == size &&
      (sampling.factor().empty() || sampling.factor_size() == int64_t{size} * (size + 1) / 2) &&
      usable(sampling.mean()) && usable(sampling.deviations()) && usable(sampling.factor())) {
    return absl::OkStatus();
  }
  return BadInput("not a distribution of ", size, " genes");
}

std::vector<double> Sampler::Noise(int position) const {
  const int drawn = sampling_.mirrored() ? position / 2 * 2 : position;
  const double sign = drawn == position ? 1 : -1;
  Random random(StreamSeed(run_seed_, Stream::kVariation, generation_, drawn));
  const auto& normals = KeptNormals();
  std::vector<double> z(sampling_.mean_size());
  for (size_t i = 0; i < z.size();) {
    uint64_t bits = random.Bits();
    for (int k = 0; k < 64 / kIndexBits && i < z.size(); ++k, bits >>= kIndexBits) {
      z[i++] = sign * normals[bits % kNormalsKept];
    }
  }
  return z;
}

std::vector<double> Sampler::Correlate(std::vector<double> z) const {
  if (sampling_.factor().empty()) return z;
  for (int i = static_cast<int>(z.size()) - 1; i >= 0; --i) {
    const double* row = sampling_.factor().data() + TriangleRow(i);
    double sum = 0;
    for (int j = 0; j <= i; ++j) sum += row[j] * z[j];
    z[i] = sum;
  }
  return z;
}

std::string Sampler::GenomeAt(int position) const {
  std::vector<double> genes = Correlate(Noise(position));
  for (int i = 0; i < std::ssize(genes); ++i) {
    genes[i] = sampling_.mean(i) + sampling_.deviations(i) * genes[i];
  }
  return space_.GenomeAt(genes, sampling_.scaling());
}

}  // namespace neuromod
