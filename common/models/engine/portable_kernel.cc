// Interprets a Plan, with a life in each lane. An instruction works on a block of elements that
// stays in registers, so that decoding it costs little beside its arithmetic.

#include <bit>
#include <cmath>

#include "common/models/engine/kernel.h"

namespace neuromod::brain_file {
namespace {

constexpr int kWidth = 4, kBlock = 8;
using Floats [[gnu::vector_size(4 * kWidth), gnu::may_alias]] = float;
using Ints [[gnu::vector_size(4 * kWidth), gnu::may_alias]] = int32_t;
using Bits [[gnu::vector_size(4 * kWidth), gnu::may_alias]] = uint32_t;

Floats Splat(float x) { return Floats{x, x, x, x}; }
Bits BitsOf(Floats x) { return std::bit_cast<Bits>(x); }
Floats FromBits(Bits bits) { return std::bit_cast<Floats>(bits); }
Floats FromWholes(Bits n) { return __builtin_convertvector(std::bit_cast<Ints>(n), Floats); }
Floats Abs(Floats x) { return FromBits(BitsOf(x) & 0x7fffffff); }
Floats Flag(Ints truth) { return truth ? Splat(1) : Splat(0); }
Floats Lesser(Floats a, Floats b) { return a < b ? a : b; }
Floats Greater(Floats a, Floats b) { return a > b ? a : b; }

// The elements from (i, j) to (i + kSize - 1, j) of a loop.
template <int kSize>
class Block {
 public:
  Block(const Layout& layout, Floats* own, const Bits& counter, int i, int j)
      : layout_(layout), own_(own), counter_(counter), i_(i), j_(j) {}

  [[gnu::always_inline]] void Run(const Instruction* now, const Instruction* last) {
    for (; now != last; ++now) {
      if (now->kind == Instruction::kApply) {
        Apply(now);
      } else if (now->kind == Instruction::kReversed) {
        Binary(*now, [](Floats x, Floats y, const auto& op) { return op(y, x); });
      } else {
        Move(*now);
      }
    }
  }

  [[gnu::always_inline]] void FoldInto(Op op, Block& sums) const {
#pragma GCC unroll 8
    for (int k = 0; k < kSize; ++k) {
      Floats& sum = sums.a_[k];
      sum = op == Op::kAdd   ? sum + a_[k]
            : op == Op::kMin ? Lesser(sum, a_[k])
                             : Greater(sum, a_[k]);
    }
  }

  [[gnu::always_inline]] void Fill(float x) {
    Each([&](Floats) { return Splat(x); });
  }

  [[gnu::always_inline]] void Store(const Instruction& to) {
    Each(to, [](Floats a, Floats& x) { return x = a; });
  }

 private:
  [[gnu::always_inline]] void Each(auto function) {
#pragma GCC unroll 8
    for (int k = 0; k < kSize; ++k) a_[k] = function(a_[k]);
  }

  Floats* Place(const Instruction& operand) const {
    if (operand.spilled) return own_ + layout_.SpillAt(operand.offset);
    return own_ + layout_.PlanAt() / kWidth +
           (operand.offset + i_ * operand.inner_step + j_ * operand.outer_step);
  }

  [[gnu::always_inline]] void Each(const Instruction& operand, auto function) {
    Floats* const at = Place(operand);
    const int64_t step = operand.spilled ? 1 : operand.inner_step;
#pragma GCC unroll 8
    for (int k = 0; k < kSize; ++k) a_[k] = function(a_[k], at[k * step]);
  }

  [[gnu::always_inline]] void Move(const Instruction& now) {
    if (now.kind == Instruction::kLoad) {
      Each(now, [](Floats, Floats x) { return x; });
    } else if (now.kind == Instruction::kStore) {
      Store(now);
    } else if (now.kind == Instruction::kStoreNewborn) {
      Each(now,
           [&](Floats a, Floats& x) { return x = BitsOf(own_[Layout::kNewborn]) != 0 ? a : x; });
    } else if (now.kind == Instruction::kDraw) {
      Each([&, number = static_cast<uint32_t>(now.offset + i_)](Floats) mutable {
        Bits bits = counter_ + number++ * kDrawStep;
        bits = (bits ^ (bits >> 16)) * kMix1;
        bits = (bits ^ (bits >> 13)) * kMix2;
        return FromWholes((bits ^ (bits >> 16)) >> 8) * 0x1p-24F;
      });
    } else if (now.kind == Instruction::kXorshift) {
      Each(now, [&](Floats, Floats moves) {
        Floats& state = own_[Layout::kXorshiftState];
        Bits bits = BitsOf(state) ^ BitsOf(state) << 13;
        bits ^= bits >> 17;
        bits ^= bits << 5;
        state = moves != 0 ? FromBits(bits) : state;
        return FromWholes(bits >> 8) * 0x1p-24F;
      });
    }
  }

  // `order` calls an operation on the accumulator and the operand.
  [[gnu::always_inline]] void Binary(const Instruction& now, const auto& order) {
    const auto each = [&](const auto& op) __attribute__((always_inline)) {
      Each(now, [&](Floats a, Floats x) { return order(a, x, op); });
    };
    switch (now.op) {
      case Op::kAdd:
        return each([](Floats a, Floats b) { return a + b; });
      case Op::kSubtract:
        return each([](Floats a, Floats b) { return a - b; });
      case Op::kMultiply:
        return each([](Floats a, Floats b) { return a * b; });
      case Op::kDivide:
        return each([](Floats a, Floats b) { return a / b; });
      case Op::kMin:
        return each([](Floats a, Floats b) { return Lesser(a, b); });
      case Op::kMax:
        return each([](Floats a, Floats b) { return Greater(a, b); });
      case Op::kLess:
        return each([](Floats a, Floats b) { return Flag(a < b); });
      case Op::kAtMost:
        return each([](Floats a, Floats b) { return Flag(a <= b); });
      default:
        return each([](Floats a, Floats b) { return Flag(a == b); });
    }
  }

  [[gnu::always_inline]] void Apply(const Instruction* now) {
    switch (now->op) {
      case Op::kWhere:
        return Each(now[0], [at = Place(now[1]), step = now[1].spilled ? 1 : now[1].inner_step,
                             k = 0](Floats a, Floats x) mutable {
          const Floats otherwise = at[step * k++];
          return a != 0 ? x : otherwise;
        });
      case Op::kAbs:
        return Each(Abs);
      case Op::kSqrt:
        return Each([](Floats a) {
          return Floats{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
        });
      case Op::kPowerOfTwo:
        return Each([](Floats a) { return FromBits(BitsOf(a + kExponentBias) << 23); });
      case Op::kExponent:
        return Each([](Floats a) { return FromWholes((BitsOf(Abs(a)) >> 23) - 127); });
      case Op::kMantissa:
        return Each([](Floats a) { return FromBits((BitsOf(a) & 0x7fffff) | 0x3f800000); });
      case Op::kSettle:
        return Settle(own_[Layout::kWatch + now->offset]);
      default:
        return Binary(*now, [](Floats x, Floats y, const auto& op) { return op(x, y); });
    }
  }

  [[gnu::always_inline]] void Settle(Floats& watch) {
    auto largest = std::bit_cast<Ints>(watch);
    Each([&](Floats a) {
      const auto size = std::bit_cast<Ints>(Abs(a));
      largest = size > largest ? size : largest;
      return Abs(a) < kTiny ? Splat(0) : a;
    });
    watch = std::bit_cast<Floats>(largest);
  }

  Floats a_[kSize] = {};  // NOLINT(modernize-avoid-c-arrays): a template would drop the attributes.
  const Layout& layout_;
  Floats* const own_;
  const Bits& counter_;
  const int i_, j_;
};

class PortableKernel final : public Kernel {
 public:
  PortableKernel(const Plan& plan, int watched)
      : Kernel({kWidth, kWidth, watched, plan.spills}), plan_(plan) {}

  void Birth(float* memory) const override { Run(plan_.birth, memory, Layout::kBirthCounter); }

  uint32_t Step(float* memory) const override {
    Run(plan_.step, memory, Layout::kStepCounter);
    const Ints* watch = reinterpret_cast<Ints*>(memory) + Layout::kWatch;
    Ints blown_up = {};
    for (int k = 0; k < layout().watched; ++k) blown_up |= watch[k] > kLargestFinite;
    return (blown_up[0] & 1) | (blown_up[1] & 2) | (blown_up[2] & 4) | (blown_up[3] & 8);
  }

 private:
  void Run(const std::vector<Loop>& loops, float* memory, int counter) const {
    auto* const own = reinterpret_cast<Floats*>(memory);
    for (const Loop& loop : loops) {
      loop.kind == Loop::kInOrder ? RunRows<1>(loop, own, BitsOf(own[counter]), 0)
                                  : RunRows<kBlock>(loop, own, BitsOf(own[counter]), 0);
    }
  }

  // The rows from `i` on, in blocks of kSize and then in ever smaller ones.
  template <int kSize>
  void RunRows(const Loop& loop, Floats* own, const Bits& counter, int i) const {
    const Layout layout = this->layout();
    const bool folds = loop.kind == Loop::kFold;
    const Instruction *first = loop.instructions.data(),
                      *last = first + loop.instructions.size() - (folds ? 1 : 0);
    for (; i + kSize <= loop.inner; i += kSize) {
      Block<kSize> sums(layout, own, counter, i, 0);
      sums.Fill(loop.FoldStart());
      for (int j = 0; j < loop.outer; ++j) {
        Block<kSize> block(layout, own, counter, i, j);
        block.Run(first, last);
        if (folds) block.FoldInto(loop.fold, sums);
      }
      if (folds) sums.Store(*last);
    }
    if constexpr (kSize > 1) {
      if (i < loop.inner) RunRows<kSize / 2>(loop, own, counter, i);
    }
  }

  const Plan& plan_;
};

}  // namespace

std::unique_ptr<Kernel> MakePortableKernel(const Plan& plan, int watched) {
  return std::make_unique<PortableKernel>(plan, watched);
}

}  // namespace neuromod::brain_file
