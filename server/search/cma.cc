// CMA-ES with negative weights, as in Hansen's tutorial (2016), whose symbols are used here. The
// covariance is factored by Cholesky's method and not into eigenvectors (Krause, Arbones and Igel
// 2016). For many genes only its diagonal is kept, and learns faster (Ros and Hansen 2008).

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/numeric/exact.h"
#include "server/search/strategy.h"

namespace neuromod {
namespace {

using Doubles = google::protobuf::RepeatedField<double>;

double Dot(const double* a, const double* b, int size) {
  return std::inner_product(a, a + size, b, 0.0);
}

// False if the matrix is singular, to within rounding. Eigen's LLT is not used, since it sums in an
// order that depends on the processor's caches.
bool Cholesky(const Doubles& matrix, int size, Doubles& factor) {
  for (int i = 0; i < size; ++i) {
    double* row = &factor[TriangleRow(i)];
    for (int j = 0; j <= i; ++j) {
      const double* other = &factor[TriangleRow(j)];
      const double whole = matrix[TriangleRow(i) + j], rest = whole - Dot(row, other, j);
      if (j == i && !(rest > 1e-15 * std::abs(whole))) return false;
      row[j] = j == i ? std::sqrt(rest) : rest / other[j];
    }
  }
  return true;
}

// What follows from the numbers of genes and samples alone.
struct CmaConstants {
  CmaConstants(double n, int lambda, bool full) : weights(lambda), mu(lambda / 2) {
    double sum = 0, squares = 0, negative_sum = 0, negative_squares = 0;
    for (int k = 0; k < lambda; ++k) {
      const double w = weights[k] = exact::Log((lambda + 1.0) / (2 * (k + 1)));
      (k < mu ? sum : negative_sum) += std::abs(w);
      (k < mu ? squares : negative_squares) += w * w;
    }
    mu_eff = sum * sum / squares;
    c_sigma = (mu_eff + 2) / (n + mu_eff + 3);
    d_sigma = 1 + 2 * std::max(0.0, std::sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma;
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n);
    const double haste = full ? 1 : (n + 2) / 3;
    c_1 = std::min(1.0, haste * 2 / ((n + 1.3) * (n + 1.3) + mu_eff));
    c_mu =
        std::min(1 - c_1, haste * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) * (n + 2) + mu_eff));
    chi = std::sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));
    const double negative_mu_eff = negative_sum * negative_sum / negative_squares;
    const double negative_total = std::min(
        {1 + c_1 / c_mu, 1 + 2 * negative_mu_eff / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)});
    for (int k = 0; k < lambda; ++k) weights[k] *= k < mu ? 1 / sum : negative_total / negative_sum;
    weight_sum = 1 - negative_total;
  }

  std::vector<double> weights;  // By rank.
  int mu;
  double mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu, chi, weight_sum;
};

class Cma : public Strategy {
 public:
  Cma(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding)
      : Strategy(spec, std::move(encoding), spec.evolution().cma().deviation()),
        full_(genes() <= spec.evolution().cma().full_up_to()),
        k_(genes(), population(), full_) {}

 private:
  void Prepare(State& state) const override {
    const int n = genes();
    state.set_step(deviation());
    state.mutable_step_path()->Resize(n, 0);
    state.mutable_covariance_path()->Resize(n, 0);
    state.mutable_covariance()->Resize(full_ ? TriangleRow(n) : n, full_ ? 0 : 1);
    if (!full_) return;
    for (int i = 0; i < n; ++i) state.set_covariance(TriangleRow(i) + i, 1);
    *state.mutable_sampling()->mutable_factor() = state.covariance();
  }

  void Widen(double factor, State& state) const override {
    Strategy::Widen(factor, state);
    state.set_step(state.step() * factor);
  }

  bool Learn(const Sampler& drawn, absl::Span<const double> fitness, State& state) const override {
    const int n = genes();
    Doubles& covariance = *state.mutable_covariance();
    std::vector<double> roots(n, 1);
    for (int i = 0; i < n && !full_; ++i) roots[i] = std::sqrt(covariance[i]);
    const Doubles before = covariance;
    for (double& entry : covariance) entry *= 1 - k_.c_1 - k_.c_mu * k_.weight_sum;

    const std::vector<int> ranked = Rank(fitness);
    std::vector<double> mean_z(n), mean_y(n);
    for (int rank = 0; rank < population(); ++rank) {
      const std::vector<double> z = drawn.Noise(ranked[rank]);
      std::vector<double> y = drawn.Correlate(z);
      const double w = k_.weights[rank], positive = std::max(w, 0.0);
      for (int i = 0; i < n; ++i) {
        y[i] *= roots[i];
        mean_z[i] += positive * z[i];
        mean_y[i] += positive * y[i];
      }
      AddOuter(k_.c_mu * (w >= 0 ? w : w * n / Dot(z.data(), z.data(), n)), y, covariance);
    }

    Doubles& step_path = *state.mutable_step_path();
    Follow(k_.c_sigma, 1, mean_z, step_path);
    const double length = std::sqrt(Dot(step_path.data(), step_path.data(), n)) / k_.chi;
    const double grown = std::sqrt(1 - exact::Pow(1 - k_.c_sigma, 2.0 * state.age()));
    // While the step size is still growing fast, the other path would stretch the covariance.
    const bool steady = length / grown < 1.4 + 2.0 / (n + 1);
    Follow(k_.c_c, steady ? 1 : 0, mean_y, *state.mutable_covariance_path());
    AddOuter(k_.c_1, state.covariance_path(), covariance);
    for (int i = 0; i < covariance.size() && !steady; ++i) {
      covariance[i] += k_.c_1 * k_.c_c * (2 - k_.c_c) * before[i];
    }

    v1::Sampling& sampling = *state.mutable_sampling();
    for (int i = 0; i < n; ++i) sampling.set_mean(i, sampling.mean(i) + state.step() * mean_y[i]);
    state.set_step(state.step() *
                   exact::Exp(std::min(1.0, k_.c_sigma / k_.d_sigma * (length - 1))));
    for (int i = 0; i < n; ++i) {
      sampling.set_deviations(i, state.step() * (full_ ? 1 : std::sqrt(covariance[i])));
    }
    return !full_ || Cholesky(covariance, n, *sampling.mutable_factor());
  }

  // Lets a path fade at the rate c, and adds `share` of a move so that its variance stays 1.
  void Follow(double c, double share, const std::vector<double>& move, Doubles& path) const {
    const double gain = share * std::sqrt(c * (2 - c) * k_.mu_eff);
    for (int i = 0; i < path.size(); ++i) path[i] = (1 - c) * path[i] + gain * move[i];
  }

  // covariance += weight y y^T.
  void AddOuter(double weight, absl::Span<const double> y, Doubles& covariance) const {
    double* entry = covariance.mutable_data();
    for (int i = 0; i < std::ssize(y); ++i) {
      const double row = weight * y[i];
      for (int j = full_ ? 0 : i; j <= i; ++j) *entry++ += row * y[j];
    }
  }

  const bool full_;
  const CmaConstants k_;
};

const bool kCmaRegistered = RegisterSearch(v1::EvolutionSpec::CMA, Strategy::Make<Cma>);

}  // namespace
}  // namespace neuromod
