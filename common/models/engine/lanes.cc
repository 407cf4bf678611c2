#include "common/models/engine/lanes.h"

#include <algorithm>
#include <bit>

namespace neuromod::brain_file {
namespace {

// What Save has of the kernel's own vectors.
constexpr std::array kLasting = {Layout::kBirthCounter, Layout::kStepCounter,
                                 Layout::kXorshiftState};

float AsFloat(uint32_t bits) { return std::bit_cast<float>(bits); }

}  // namespace

// A vector that starts in the last array may reach into the spare line.
Lanes::Lanes(const Compiled& compiled, Simd simd, bool one_life)
    : program_(compiled.program),
      plan_(compiled.plan),
      kernel_(compiled.KernelFor(simd, one_life)),
      layout_(kernel_.layout()),
      lines_((layout_.PlanAt() + plan_.memory * layout_.lives) / 16 + 2),
      memory_(lines_[0].numbers.data()),
      cells_(memory_ + layout_.PlanAt()) {
  for (int n = 0; n < std::ssize(program_.nodes); ++n) {
    const Node& node = program_.nodes[n];
    if (node.op == Op::kGene) gene_nodes_.push_back(n);
    for (int k = 0; k < std::ssize(node.values); ++k)
      std::fill_n(At(plan_.addresses[n] + k), count(), node.values[k]);
  }
}

void Lanes::SetOwn(int vector, int lane, float value) {
  std::fill_n(Own(vector) + lane, count() == 1 ? layout_.width : 1, value);
}

void Lanes::ForgetBlowUps(int lane) {
  for (int k = 0; k < layout_.watched; ++k) SetOwn(Layout::kWatch + k, lane, 0);
  blown_up_[lane] = nullptr;
}

void Lanes::Admit(int lane, std::span<const float> genes, uint32_t seed) {
  const int stride = count();
  for (const int n : gene_nodes_) {
    const int rows = program_.nodes[n].rows, columns = program_.nodes[n].columns;
    const float* const from = genes.data() + program_.nodes[n].index;
    float* cell = At(plan_.addresses[n]) + lane;
    for (int j = 0; j < columns; ++j) {
      for (int i = 0; i < rows; ++i, cell += stride) *cell = from[i * columns + j];
    }
  }
  SetOwn(Layout::kBirthCounter, lane, AsFloat(Mix(seed)));
  SetOwn(Layout::kStepCounter, lane, AsFloat(Mix(seed) + program_.draws_at_birth * kDrawStep));
  SetOwn(Layout::kXorshiftState, lane, AsFloat(FirstXorshift(seed)));
  SetOwn(Layout::kNewborn, lane, 1);
  newborn_ = true;
  ForgetBlowUps(lane);
}

void Lanes::Bear() {
  if (!newborn_) return;
  kernel_.Birth(memory_);
  std::fill_n(Own(Layout::kNewborn), layout_.width, 0);
  newborn_ = false;
}

void Lanes::Step() {
  Bear();
  if (const uint32_t lanes = kernel_.Step(memory_); lanes != 0) NoteBlowUps(lanes);
  if (program_.draws_in_step == 0) return;
  for (float& counter : std::span(Own(Layout::kStepCounter), layout_.width))
    counter = AsFloat(std::bit_cast<uint32_t>(counter) + program_.draws_in_step * kDrawStep);
}

void Lanes::NoteBlowUps(uint32_t lanes) {
  for (int k = 0; k < layout_.watched; ++k) {
    for (int lane = 0; lane < layout_.width && !program_.watched[k].empty(); ++lane) {
      const std::string*& first = blown_up_[lane % count()];
      if ((lanes >> lane & 1) != 0 && first == nullptr &&
          std::bit_cast<int>(Own(Layout::kWatch + k)[lane]) > kLargestFinite) {
        first = &program_.watched[k];
      }
    }
  }
}

void Lanes::Read(int lane, int variable, float* values) {
  Bear();
  const View place = plan_.variables[variable];
  const int rows = program_.variables[variable].rows(),
            columns = program_.variables[variable].columns();
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < columns; ++j) *values++ = At(place.At(i, j))[lane];
  }
}

void Lanes::Write(int lane, int variable, const float* values) {
  Bear();
  const Variable& which = program_.variables[variable];
  for (int i = 0; i < which.rows(); ++i) {
    for (int j = 0; j < which.columns(); ++j)
      At(plan_.variables[variable].At(i, j))[lane] = *values++;
  }
}

std::vector<float> Lanes::Save(int lane) {
  Bear();
  std::vector<float> saved(plan_.memory);
  for (int k = 0; k < plan_.memory; ++k) saved[k] = At(k)[lane];
  for (const int vector : kLasting) saved.push_back(Own(vector)[lane]);
  return saved;
}

void Lanes::Restore(int lane, std::span<const float> saved) {
  Bear();
  for (int k = 0; k < plan_.memory; ++k) At(k)[lane] = saved[k];
  for (size_t k = 0; k < kLasting.size(); ++k) SetOwn(kLasting[k], lane, saved[plan_.memory + k]);
  ForgetBlowUps(lane);
}

}  // namespace neuromod::brain_file
