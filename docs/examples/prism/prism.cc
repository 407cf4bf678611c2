#include <neuromod/task.h>

#include <cmath>

// Darts through prism goggles, which shift every throw of a lifetime by the same unknown amount.
// An episode is one throw. The thrower sees the target, and then by how much the dart missed.
class Prism : public neuromod::Environment {
 public:
  explicit Prism(const neuromod::Parameters& parameters)
      : max_shift_(parameters.Real("max_shift", 0.5)) {}

  Shape shape() const override { return {.observations = 2, .actions = 1, .discrete = false}; }

  void NewLifetime(std::uint32_t seed) override {
    random_ = neuromod::Rng(seed);
    shift_ = random_.Uniform(-max_shift_, max_shift_);
  }

  void NewEpisode(std::span<float> observation) override {
    target_ = random_.Uniform(-0.25, 0.25);
    observation[0] = static_cast<float>(target_);
  }

  Result Step(std::span<const float> action, std::span<float> observation) override {
    const double miss = action[0] + shift_ - target_;
    observation[0] = static_cast<float>(target_);
    observation[1] = static_cast<float>(miss);
    return {.reward = -std::abs(miss), .done = true};
  }

 private:
  double max_shift_;
  double shift_ = 0;
  double target_ = 0;
  neuromod::Rng random_;
};

int main(int argc, char** argv) { return neuromod::WorkerMain<Prism>("prism", argc, argv); }
