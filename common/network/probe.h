#ifndef NEUROMOD_COMMON_NETWORK_PROBE_H_
#define NEUROMOD_COMMON_NETWORK_PROBE_H_

// How a replay reads a brain's variables, and how a lesion changes them.

#include <algorithm>
#include <map>
#include <span>
#include <string>
#include <tuple>
#include <vector>

namespace neuromod {

class Probe {
 public:
  virtual ~Probe() = default;

  // A brain shows each variable once in a step, as soon as it has computed it, row by row. `rows`
  // is 0 for a vector, and -1 for a single number. Returns whether the values were changed.
  virtual bool Touch(const char* name, std::span<float> values, int rows = 0) = 0;
  // Likewise, those that a lesion can freeze at birth, before the first step.
  virtual bool TouchAtBirth(const char* /*name*/, std::span<float> /*values*/) { return false; }

  template <typename Number>
  void TouchNumber(const char* name, Number& number) {
    auto value = static_cast<float>(number);
    if (Touch(name, {&value, 1}, -1)) number = value;
  }
};

struct VariableLesion {
  static auto Fields(auto& x) { return std::tie(x.variable, x.freeze, x.from); }

  std::string variable;
  bool freeze = false;  // If not, it is silenced.
  int from = 0;         // The first step that has it.
};

// The lesions of one lifetime. What is not shown at birth is frozen no sooner than after one step.
class Lesioner final : public Probe {
 public:
  explicit Lesioner(std::vector<VariableLesion> lesions) : lesions_(std::move(lesions)) {}

  void NextStep() { ++step_; }

  bool Touch(const char* name, std::span<float> values, int /*rows*/ = 0) override {
    return Apply(name, values, step_);
  }
  bool TouchAtBirth(const char* name, std::span<float> values) override {
    Apply(name, values, -1);
    return Apply(name, values, 0);
  }

 private:
  bool Apply(const char* name, std::span<float> values, int step) {
    const auto lesion = std::ranges::find(lesions_, name, &VariableLesion::variable);
    if (lesion == lesions_.end()) return false;
    std::vector<float>& held = held_[lesion->variable];
    if (lesion->freeze && (step < lesion->from || held.empty()))
      held.assign(values.begin(), values.end());
    held.resize(values.size());
    if (step >= lesion->from) std::ranges::copy(held, values.begin());
    return step >= lesion->from;
  }

  std::vector<VariableLesion> lesions_;
  std::map<std::string, std::vector<float>> held_;
  int step_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_PROBE_H_
