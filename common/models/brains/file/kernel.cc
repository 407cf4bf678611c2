// Runs a Plan, with a life in each lane. An instruction works on a block of elements that stays in
// registers, so that decoding it costs little beside its arithmetic.
#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#include "common/models/brains/file/lanes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/brains/file/kernel.cc"
#include <hwy/foreach_target.h>

#include "common/simd/math-inl.h"

// A statement for element k of a block, whose operand is `at`.
// NOLINTBEGIN(bugprone-macro-parentheses)
#undef NEUROMOD_EACH
#define NEUROMOD_EACH(step, statement)                                              \
  _Pragma("GCC unroll 16") for (int k = 0; k < kSize; ++k, at += (step)) statement; \
  break
// The cases of a common instruction, one for each Stride.
#undef NEUROMOD_CASES
#define NEUROMOD_CASES(code, statement)  \
  case (code):                           \
    NEUROMOD_EACH(now->step, statement); \
  case (code) + kStill:                  \
    NEUROMOD_EACH(0, statement);         \
  case (code) + kAdjacent:               \
    NEUROMOD_EACH(sizeof(Cell), statement)
// NOLINTEND(bugprone-macro-parentheses)

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {
namespace {

using brain_file::Instruction;
using brain_file::Loop;
using brain_file::Op;
using Cell = PerLane<float>;

// Half of the vector registers.
constexpr int kBlock = kLanes == 16 ? brain_file::kLargestBlock : 8;
constexpr int kLargestFinite = 0x7f7fffff;

// How a block's operands lie. It is added to an instruction's code.
enum Stride { kAnyStride = 0, kStill = 48, kAdjacent = 2 * 48 };

// Two instructions that often follow each other, and are decoded as one.
enum Pair { kAddInto = 3 * 48, kHoldBetween, kSettleInto };

constexpr int CodeOf(Instruction::Kind kind, Op op = Op::kConstant) {
  const bool symmetric = op == Op::kAdd || op == Op::kMultiply || op == Op::kEqual;
  const int first = kind == Instruction::kReversed && !symmetric ? 24 : 0;
  return op == Op::kConstant ? int{kind} : first + static_cast<int>(op);
}

HWY_INLINE Floats Flag(hn::Mask<FloatTag> truth) { return hn::IfThenElseZero(truth, Splat(1)); }
HWY_INLINE Ints BitsOf(Floats x) { return hn::BitCast(IntTag(), x); }
HWY_INLINE Floats FromBits(Ints bits) { return hn::BitCast(FloatTag(), bits); }
HWY_INLINE Ints Whole(int n) { return hn::Set(IntTag(), n); }

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2  // Its instructions are defined as Op's are.
HWY_INLINE Floats Lesser(Floats a, Floats b) { return hn::Min(a, b); }
HWY_INLINE Floats Greater(Floats a, Floats b) { return hn::Max(a, b); }
#else
HWY_INLINE Floats Lesser(Floats a, Floats b) { return hn::IfThenElse(a < b, a, b); }
HWY_INLINE Floats Greater(Floats a, Floats b) { return hn::IfThenElse(a > b, a, b); }
#endif

// `largest` keeps the greatest size as bits, among which infinity and NaN are the highest.
HWY_INLINE Floats Settle(Floats x, Ints& largest) {
  const Floats size = hn::Abs(x);
  largest = hn::Max(largest, BitsOf(size));
  return hn::IfThenZeroElse(size < Splat(brain_file::kTiny), x);
}

Stride StrideOf(const Instruction& each) {
  const bool reversed = each.kind == Instruction::kReversed;
  const bool common = each.kind <= Instruction::kStore ||
                      (each.op >= Op::kAdd && each.op <= Op::kMultiply) ||
                      (reversed && (each.op == Op::kMin || each.op == Op::kMax));
  if (!common || each.inner_step < 0 || each.inner_step > 1) return kAnyStride;
  return each.inner_step == 0 ? kStill : kAdjacent;
}

// An instruction, ready to run. Its distances are in bytes.
struct Ready {
  int code;
  int64_t offset, step, block_step, outer_step;
};

struct ReadyLoop {
  explicit ReadyLoop(const Loop& loop)
      : kind(loop.kind), inner(loop.inner), outer(loop.outer), first_draw(loop.first_draw) {
    constexpr int64_t kBytes = sizeof(Cell);
    for (const Instruction& each : loop.instructions) {
      code.push_back({CodeOf(each.kind, each.op) + StrideOf(each), each.offset * kBytes,
                      each.inner_step * kBytes, each.spilled ? 0 : each.inner_step * kBytes,
                      each.outer_step * kBytes});
    }
    for (size_t k = 0; k + 1 < code.size(); ++k) {
      const bool stores = code[k + 1].code == CodeOf(Instruction::kStore) + kAdjacent;
      if (stores && code[k].code == CodeOf(Instruction::kApply, Op::kAdd) + kAdjacent)
        code[k].code = kAddInto;
      if (stores && code[k].code == CodeOf(Instruction::kApply, Op::kSettle))
        code[k].code = kSettleInto;
      if (code[k].code == CodeOf(Instruction::kReversed, Op::kMax) + kStill &&
          code[k + 1].code == CodeOf(Instruction::kReversed, Op::kMin) + kStill) {
        code[k].code = kHoldBetween;
      }
    }
  }

  Loop::Kind kind;
  int inner, outer, first_draw;
  std::vector<Ready> code;
};

HWY_INLINE Floats Read(const char* at) { return reinterpret_cast<const Cell*>(at)->Get(); }
HWY_INLINE void Write(Floats x, char* at) { reinterpret_cast<Cell*>(at)->Set(x); }
HWY_INLINE char* Place(char* memory, const Ready& operand, int64_t i, int64_t j) {
  return memory + operand.offset + i * operand.block_step + j * operand.outer_step;
}

// The rows from `begin` up to `end`, which make whole blocks, in the order of the memory.
template <int kSize>
HWY_NOINLINE void RunBlocks(const ReadyLoop& loop, char* memory, int begin, int end,
                            const Cell& newborn) {
  constexpr auto kApply = Instruction::kApply, kReversed = Instruction::kReversed;
  Floats a[kSize];
  _Pragma("GCC unroll 16") for (int k = 0; k < kSize; ++k) a[k] = Splat(0);
  const Ready *const first = loop.code.data(), *const last = first + loop.code.size();
  const int outer = loop.outer;
  for (int64_t i = begin, j = 0; j < outer; i = i + kSize < end ? i + kSize : (++j, begin)) {
    for (const Ready* now = first; now != last; ++now) {
      char* at = Place(memory, *now, i, j);
      const int64_t step = now->step;
      switch (now->code) {
        NEUROMOD_CASES(CodeOf(Instruction::kLoad), a[k] = Read(at));
        NEUROMOD_CASES(CodeOf(Instruction::kStore), Write(a[k], at));
        NEUROMOD_CASES(CodeOf(kApply, Op::kAdd), a[k] = a[k] + Read(at));
        NEUROMOD_CASES(CodeOf(kApply, Op::kMultiply), a[k] = a[k] * Read(at));
        NEUROMOD_CASES(CodeOf(kApply, Op::kSubtract), a[k] = a[k] - Read(at));
        NEUROMOD_CASES(CodeOf(kReversed, Op::kSubtract), a[k] = Read(at) - a[k]);
        NEUROMOD_CASES(CodeOf(kReversed, Op::kMin), a[k] = Lesser(Read(at), a[k]));
        NEUROMOD_CASES(CodeOf(kReversed, Op::kMax), a[k] = Greater(Read(at), a[k]));
        case CodeOf(Instruction::kStoreNewborn):
          NEUROMOD_EACH(step, Write(hn::IfThenElse(newborn.Get() == Splat(0), Read(at), a[k]), at));
        case CodeOf(kApply, Op::kEqual):
          NEUROMOD_EACH(step, a[k] = Flag(a[k] == Read(at)));
        case CodeOf(kApply, Op::kDivide):
          NEUROMOD_EACH(step, a[k] = a[k] / Read(at));
        case CodeOf(kReversed, Op::kDivide):
          NEUROMOD_EACH(step, a[k] = Read(at) / a[k]);
        case CodeOf(kApply, Op::kMin):
          NEUROMOD_EACH(step, a[k] = Lesser(a[k], Read(at)));
        case CodeOf(kApply, Op::kMax):
          NEUROMOD_EACH(step, a[k] = Greater(a[k], Read(at)));
        case CodeOf(kApply, Op::kLess):
          NEUROMOD_EACH(step, a[k] = Flag(a[k] < Read(at)));
        case CodeOf(kReversed, Op::kLess):
          NEUROMOD_EACH(step, a[k] = Flag(Read(at) < a[k]));
        case CodeOf(kApply, Op::kAtMost):
          NEUROMOD_EACH(step, a[k] = Flag(a[k] <= Read(at)));
        case CodeOf(kReversed, Op::kAtMost):
          NEUROMOD_EACH(step, a[k] = Flag(Read(at) <= a[k]));
        case CodeOf(kApply, Op::kWhere): {
          const char* otherwise = Place(memory, *++now, i, j);
          NEUROMOD_EACH(step, a[k] = hn::IfThenElse(a[k] == Splat(0),
                                                    Read(otherwise + k * now->step), Read(at)));
        }
        case CodeOf(kApply, Op::kAbs):
          NEUROMOD_EACH(step, a[k] = hn::Abs(a[k]));
        case CodeOf(kApply, Op::kSqrt):
          NEUROMOD_EACH(step, a[k] = hn::Sqrt(a[k]));
        case CodeOf(kApply, Op::kPowerOfTwo):
          NEUROMOD_EACH(
              step,
              a[k] = FromBits(hn::ShiftLeft<23>(BitsOf(a[k] + Splat(brain_file::kExponentBias)))));
        case CodeOf(kApply, Op::kExponent):
          NEUROMOD_EACH(
              step, a[k] = hn::ConvertTo(FloatTag(),
                                         hn::ShiftRight<23>(BitsOf(hn::Abs(a[k]))) - Whole(127)));
        case CodeOf(kApply, Op::kMantissa):
          NEUROMOD_EACH(step, a[k] = FromBits(hn::Or(hn::And(BitsOf(a[k]), Whole(0x7fffff)),
                                                     Whole(0x3f800000))));
        case kAddInto: {
          char* to = Place(memory, *++now, i, j);
          NEUROMOD_EACH(sizeof(Cell), Write(a[k] = a[k] + Read(at), to + k * sizeof(Cell)));
        }
        case kHoldBetween: {
          const Floats high = Read(Place(memory, *++now, i, j));
          NEUROMOD_EACH(0, a[k] = Lesser(high, Greater(Read(at), a[k])));
        }
        case kSettleInto:
        case CodeOf(kApply, Op::kSettle): {
          Ints largest = BitsOf(Read(at));
          _Pragma("GCC unroll 16") for (int k = 0; k < kSize; ++k) a[k] = Settle(a[k], largest);
          Write(FromBits(largest), at);
          if (now->code != kSettleInto) break;
          at = Place(memory, *++now, i, j);
          NEUROMOD_EACH(sizeof(Cell), Write(a[k], at));
        }
        default:
          __builtin_unreachable();
      }
    }
  }
}

// Rows i to i + kSize - 1 of a kDot.
template <int kSize>
HWY_NOINLINE void DotBlock(const ReadyLoop& loop, char* memory, int i) {
  const Ready a = loop.code[0], b = loop.code[1];
  Floats sums[kSize];
  _Pragma("GCC unroll 16") for (int k = 0; k < kSize; ++k) sums[k] =
      Splat(-0.0F);  // It adds nothing, even to -0.
  for (int j = 0; j < loop.outer; ++j) {
    const char *left = Place(memory, a, i, j), *right = Place(memory, b, i, j);
    _Pragma("GCC unroll 16") for (int k = 0; k < kSize; ++k, left += a.step, right += b.step)
        sums[k] = sums[k] + Read(left) * Read(right);
  }
  _Pragma("GCC unroll 16") for (int k = 0; k < kSize; ++k)
      Write(sums[k], Place(memory, loop.code[2], i + k, 0));
}

// The rows from `i` on, in blocks of kSize and then in ever smaller ones.
template <int kSize>
HWY_INLINE void RunRows(const ReadyLoop& loop, char* memory, int i, const Cell& newborn) {
  const int end = loop.inner - (loop.inner - i) % kSize;
  if (loop.kind != Loop::kDot && i < end) RunBlocks<kSize>(loop, memory, i, end, newborn);
  for (; loop.kind == Loop::kDot && i < end; i += kSize) DotBlock<kSize>(loop, memory, i);
  if constexpr (kSize > 1) {
    if (end < loop.inner) RunRows<kSize / 2>(loop, memory, end, newborn);
  }
}

void Draw(const ReadyLoop& loop, char* memory, Bits counter) {
  const auto all = [](uint32_t n) HWY_ATTR { return hn::Set(BitsTag(), n); };
  for (int i = 0; i < loop.inner; ++i) {
    Bits bits = counter + all((loop.first_draw + i) * brain_file::kDrawStep);
    bits = hn::Xor(bits, hn::ShiftRight<16>(bits)) * all(brain_file::kMix1);
    bits = hn::Xor(bits, hn::ShiftRight<13>(bits)) * all(brain_file::kMix2);
    bits = hn::ShiftRight<8>(hn::Xor(bits, hn::ShiftRight<16>(bits)));
    Write(hn::ConvertTo(FloatTag(), hn::BitCast(IntTag(), bits)) * Splat(0x1p-24F),
          Place(memory, loop.code[0], i, 0));
  }
}

class FileLanes final : public brain_file::Lanes {
 public:
  explicit FileLanes(std::shared_ptr<const brain_file::Compiled> compiled)
      : compiled_(std::move(compiled)),
        program_(compiled_->program),
        plan_(compiled_->plan),
        birth_(plan_.birth.begin(), plan_.birth.end()),
        step_(plan_.step.begin(), plan_.step.end()),
        memory_(plan_.memory) {
    for (size_t n = 0; n < program_.nodes.size(); ++n) {
      const brain_file::Node& node = program_.nodes[n];
      if (node.op == Op::kGene) genes_.emplace_back(&node, plan_.addresses[n]);
      for (size_t k = 0; k < node.values.size(); ++k)
        memory_[plan_.addresses[n] + k].Set(Splat(node.values[k]));
    }
  }

  int count() const override { return kLanes; }
  float* inputs() override { return memory_[plan_.inputs].lane; }
  const float* results() const override { return memory_[plan_.addresses[program_.result]].lane; }
  const std::string* BlownUp(int lane) const override { return blown_up_[lane]; }

  void Admit(int lane, absl::Span<const float> genes, uint32_t seed) override {
    for (const auto& [node, address] : genes_) {
      Cell* cell = &memory_[address];
      for (int j = 0; j < node->columns; ++j) {
        for (int i = 0; i < node->rows; ++i)
          (cell++)->lane[lane] = genes[node->index + i * node->columns + j];
      }
    }
    first_counter_.lane[lane] = brain_file::Mix(seed);
    counter_.lane[lane] = brain_file::Mix(seed) + program_.draws_at_birth * brain_file::kDrawStep;
    newborn_.lane[lane] = 1;
    blown_up_[lane] = nullptr;
  }

  void Step() override {
    if (!hn::AllTrue(FloatTag(), newborn_.Get() == Splat(0))) Run(birth_, first_counter_);
    newborn_.Set(Splat(0));
    Run(step_, counter_);
    counter_.Set(counter_.Get() +
                 hn::Set(BitsTag(), program_.draws_in_step * brain_file::kDrawStep));
    for (size_t k = 0; k < program_.watched.size(); ++k) {
      Cell& largest = memory_[plan_.watch + k];
      if (!hn::AllFalse(IntTag(), BitsOf(largest.Get()) > Whole(kLargestFinite)))
        NoteBlowUps(largest, program_.watched[k]);
      largest.Set(Splat(0));
    }
  }

 private:
  void Run(const std::vector<ReadyLoop>& loops, const PerLane<uint32_t>& counter) {
    char* const memory = reinterpret_cast<char*>(memory_.data());
    for (const ReadyLoop& loop : loops) {
      if (loop.kind == Loop::kDraw) {
        Draw(loop, memory, counter.Get());
      } else if (loop.kind == Loop::kInOrder || loop.inner == 1) {
        RunRows<1>(loop, memory, 0, newborn_);
      } else {
        RunRows<kBlock>(loop, memory, 0, newborn_);
      }
    }
  }

  void NoteBlowUps(const Cell& largest, const std::string& variable) {
    for (int lane = 0; lane < kLanes; ++lane) {
      if (blown_up_[lane] == nullptr && std::bit_cast<int>(largest.lane[lane]) > kLargestFinite)
        blown_up_[lane] = &variable;
    }
  }

  Cell newborn_;
  PerLane<uint32_t> first_counter_, counter_;  // Of the draws at birth, and of the next step's.
  const std::shared_ptr<const brain_file::Compiled> compiled_;
  const brain_file::Program& program_;
  const brain_file::Plan& plan_;
  const std::vector<ReadyLoop> birth_, step_;
  std::vector<Cell> memory_;
  std::vector<std::pair<const brain_file::Node*, int>> genes_;  // With their addresses.
  std::array<const std::string*, kLanes> blown_up_ = {};
};

}  // namespace

std::unique_ptr<brain_file::Lanes> MakeFileLanes(
    std::shared_ptr<const brain_file::Compiled> compiled) {
  return std::make_unique<FileLanes>(std::move(compiled));
}

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod {

HWY_EXPORT(MakeFileLanes);

std::unique_ptr<brain_file::Lanes> brain_file::MakeLanes(std::shared_ptr<const Compiled> compiled) {
  return HWY_DYNAMIC_DISPATCH(MakeFileLanes)(std::move(compiled));
}

}  // namespace neuromod
#endif
