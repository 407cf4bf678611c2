// Turns a Plan into machine code for AVX2 or AVX-512. Each loop is cut into blocks of a few
// vectors, which go through its instructions side by side in registers. The code depends on the
// plan alone: no text of a brain file reaches it.

#include "common/models/engine/kernel.h"

#ifdef __x86_64__

#include <xbyak/xbyak.h>
#include <xbyak/xbyak_util.h>

#include <algorithm>
#include <bit>
#include <functional>
#include <variant>

namespace neuromod::brain_file {
namespace {

using Xbyak::Address;
using Xbyak::Ymm;

// The predicates of vcmpps.
enum { kIsEqual = 0, kIsUnequal = 4, kIsLess = 17, kIsAtMost = 18 };

// Writes two functions of the memory, which is in rdi. rcx and rdx count i and j.
class Assembler : public Xbyak::CodeGenerator {
 public:
  Assembler(const Plan& plan, const Layout& layout)
      : CodeGenerator(1 << 16, Xbyak::AutoGrow),
        layout_(layout),
        avx512_(layout.width == 16),
        one_life_(layout.lives == 1),
        registers_(avx512_ ? 32 : 16) {
    setDefaultJmpNEAR(true);
    Function(plan.birth, Layout::kBirthCounter);
    Return();
    step_at_ = getSize();
    Function(plan.step, Layout::kStepCounter);
    FindBlowUps();
    Return();
    while (getSize() % 64 != 0) db(0);
    for (auto& [words, label] : constants_) {
      L(label);
      for (const uint32_t word : words) dd(word);
    }
    readyRE();
  }

  auto birth() const { return getCode<void (*)(float*)>(); }
  auto step() const {
    return reinterpret_cast<uint32_t (*)(float*)>(const_cast<uint8_t*>(getCode()) + step_at_);
  }

 private:
  // i or j: `fixed`, plus a register's value if there is a loop in the code.
  struct Index {
    int fixed = 0;
    bool counted = false;
  };
  // A register or a place in memory.
  struct Source : std::variant<Ymm, Address> {
    using variant::variant;
    const Xbyak::Operand& operator*() const {
      return index() == 0 ? static_cast<const Xbyak::Operand&>(std::get<0>(*this))
                          : std::get<1>(*this);
    }
  };
  using Sources = std::function<Source(int)>;  // For each vector of a block.

  Ymm Vector(int n) const { return avx512_ ? Ymm(n, Xbyak::Operand::ZMM, 512) : Ymm(n); }
  // The last four registers. Two hold operands, and two are for steps in between.
  Ymm Spare(int n) const { return Vector(registers_ - 1 - n); }
  Ymm Sum(int k) const { return Vector(size_ + k); }
  Ymm Spill(const Instruction& of, int k) const {
    return Vector((first_spill_ + of.offset) * size_ + k);
  }

  Address Own(int vector) const { return ptr[rdi + size_t{4} * vector * layout_.width]; }

  // Lane n has `first` + n `step`, up to `lanes`, and the others have 0.
  Address Whole(uint32_t first, int lanes = 16, uint32_t step = 0) {
    std::vector<uint32_t> words(layout_.width);
    for (int n = 0; n < std::min(lanes, layout_.width); ++n) words[n] = first + n * step;
    return ptr[rip + constants_[words]];
  }
  Address Real(float x) { return Whole(std::bit_cast<uint32_t>(x)); }

  void Return() {
    vzeroupper();
    ret();
  }

  void FindBlowUps() {
    const Ymm largest = Vector(0);
    vmovups(largest, Own(Layout::kWatch));
    for (int k = 1; k < layout_.watched; ++k) vpmaxsd(largest, largest, Own(Layout::kWatch + k));
    if (avx512_) {
      vpcmpgtd(k2, largest, Whole(kLargestFinite));
      kmovw(eax, k2);
    } else {
      vpcmpgtd(largest, largest, Whole(kLargestFinite));
      vmovmskps(eax, largest);
    }
  }

  void Function(const std::vector<Loop>& loops, int counter) {
    counter_ = counter;
    for (const Loop& loop : loops) {
      if (loop.inner > 0 && loop.outer > 0)
        WriteLoop(one_life_ ? ForOneLife(loop, layout_.width) : loop);
    }
  }

  void WriteLoop(const Loop& loop) {
    span_ = one_life_ && loop.inner > 1 && IsAdjacent(loop) ? layout_.width : 1;
    const Instruction *first = loop.instructions.data(), *last = first + loop.instructions.size();
    const auto columns = [&](const auto& body) {
      Repeat(j_, rdx, loop.outer, 1, (last - first) * ((loop.inner + span_ - 1) / span_), body);
    };
    const int blocks = loop.kind == Loop::kFold ? 2 : 1;  // Of registers, besides any for spills.
    int spills = 0;
    for (const Instruction& each : loop.instructions)
      spills = std::max(spills, each.spilled ? each.offset + 1 : 0);
    first_spill_ = (registers_ - 4) / (blocks + spills) >= 4 ? blocks : 0;
    const int most =
        loop.kind == Loop::kInOrder
            ? 1
            : std::min(14, (registers_ - 4) / (blocks + (first_spill_ > 0 ? spills : 0)));
    if (loop.kind != Loop::kFold)
      return columns([&] { Blocks(loop, most, [&] { Write(first, last); }); });
    Blocks(loop, most, [&] {
      vmovups(Sum(0), Real(loop.FoldStart()));
      for (int k = 1; k < size_; ++k) vmovaps(Sum(k), Sum(0));
      columns([&] {
        Write(first, last - 1);
        for (int k = 0; k < size_; ++k) Binary(loop.fold, Sum(k), Sum(k), Vector(k));
      });
      for (int k = 0; k < size_; ++k) vmovaps(Vector(k), Sum(k));
      Write(last - 1, last);
    });
  }

  // Writes `body` for each block of up to `most` vectors along i.
  void Blocks(const Loop& loop, int most, const auto& body) {
    const int vectors = (loop.inner + span_ - 1) / span_, blocks = (vectors + most - 1) / most;
    const int size = (vectors + blocks - 1) / blocks, whole = loop.inner / span_ / size;
    size_ = size;
    last_lanes_ = span_;
    Repeat(i_, rcx, whole, size * span_,
           std::ssize(loop.instructions) * size * (loop.kind == Loop::kFold ? loop.outer : 1),
           body);
    size_ = vectors - whole * size;
    last_lanes_ = loop.inner - (vectors - 1) * span_;
    i_ = {whole * size * span_};
    if (size_ > 0) body();
  }

  // `work` is about the instructions in `body`. Only a little of it is written out many times.
  void Repeat(Index& index, const Xbyak::Reg64& counter, int times, int step, int64_t work,
              const auto& body) {
    if (times <= 1 || times * work <= 96) {
      for (int n = 0; n < times; ++n) {
        index = {n * step};
        body();
      }
    } else {
      index = {0, true};
      Xbyak::Label again;
      xor_(counter, counter);
      L(again);
      body();
      add(counter, step);
      cmp(counter, times * step);
      jne(again);
    }
    index = {};
  }

  // The lanes of vector k that hold an element.
  int Lanes(int k) const {
    return !one_life_ ? layout_.width : k + 1 == size_ ? last_lanes_ : span_;
  }

  // A register for the part of an address that the counters give. It lasts for two calls at least.
  Xbyak::Reg64 Base(int inner_bytes, int outer_bytes) {
    const std::pair steps(i_.counted ? inner_bytes : 0, j_.counted ? outer_bytes : 0);
    if (steps == std::pair(0, 0)) return rdi;
    auto found = std::ranges::find(bases_, steps, &BaseRegister::steps);
    if (found == bases_.end()) {
      found = bases_.begin();
      found->steps = steps;
      const bool both = steps.first != 0 && steps.second != 0;
      imul(found->reg, steps.first != 0 ? rcx : rdx, steps.first != 0 ? steps.first : steps.second);
      if (both) imul(rsi, rdx, steps.second);
      if (both) add(found->reg, rsi);
      add(found->reg, rdi);
    }
    std::rotate(found, found + 1, bases_.end());
    return bases_.back().reg;
  }

  std::function<Address(int)> Places(const Instruction& operand) {
    if (operand.spilled)
      return [=, this](int k) { return Own(layout_.SpillAt(operand.offset) + k); };
    const int cell = 4 * layout_.lives;
    const Xbyak::Reg64 base = Base(operand.inner_step * cell, operand.outer_step * cell);
    const int first =
        operand.offset + i_.fixed * operand.inner_step + j_.fixed * operand.outer_step;
    return [=, this](int k) {
      return ptr[base + (4 * layout_.PlanAt() + (first + k * span_ * operand.inner_step) * cell)];
    };
  }

  static bool IsStill(const Instruction& operand) {
    return !operand.spilled && operand.inner_step == 0;
  }

  // An operand that is no whole vector in memory, or is the same for the block, goes to `spare`.
  Sources Read(const Instruction& operand, const Ymm& spare) {
    if (operand.spilled && first_spill_ > 0) return [=, this](int k) { return Spill(operand, k); };
    const auto places = Places(operand);
    if (IsStill(operand)) {
      one_life_ ? vbroadcastss(spare, places(0)) : vmovups(spare, places(0));
      return [=](int) { return spare; };
    }
    if (!one_life_ || span_ > 1 || operand.spilled) return places;
    return [=, this](int k) {
      vbroadcastss(spare, places(k));
      return spare;
    };
  }

  Ymm InRegister(const Source& source, const Ymm& spare) {
    if (source.index() == 0) return std::get<Ymm>(source);
    vmovups(spare, *source);
    return spare;
  }

  void Write(const Instruction* now, const Instruction* last) {
    for (BaseRegister& base : bases_) base.steps = {0, 0};
    for (; now != last; ++now) {
      if (now->kind == Instruction::kLoad && last - now > 1 && WritePair(now[0], now[1])) {
        ++now;
      } else if (now->kind == Instruction::kLoad) {
        const Sources from = Read(*now, Spare(0));
        for (int k = 0; k < size_; ++k) vmovups(Vector(k), *from(k));
      } else if (now->kind == Instruction::kStore || now->kind == Instruction::kStoreNewborn) {
        Store(*now);
      } else if (now->kind == Instruction::kDraw) {
        Draw(now->offset);
      } else if (now->kind == Instruction::kXorshift) {
        DrawByXorshift(*now);
      } else if (now->kind != Instruction::kOperand) {
        Apply(now);
      }
    }
  }

  // A load and the sum or the product after it as one instruction, if one operand is still.
  bool WritePair(const Instruction& load, const Instruction& next) {
    if ((next.op != Op::kAdd && next.op != Op::kMultiply) || (!IsStill(load) && !IsStill(next)))
      return false;
    Read(IsStill(load) ? load : next, Spare(1));
    const Sources other = Read(IsStill(load) ? next : load, Spare(0));
    for (int k = 0; k < size_; ++k) Binary(next.op, Vector(k), Spare(1), *other(k));
    return true;
  }

  void Store(const Instruction& to) {
    if (to.spilled && first_spill_ > 0) {
      for (int k = 0; k < size_; ++k) vmovaps(Spill(to, k), Vector(k));
      return;
    }
    const auto places = Places(to);
    for (int k = 0; k < size_; ++k) {
      const Ymm a = Vector(k);
      if (to.kind == Instruction::kStoreNewborn && !one_life_) {
        vmovups(Spare(0), Own(Layout::kNewborn));
        vmovups(Spare(1), places(k));
        Where(Spare(0), a, Spare(1));
        vmovups(places(k), Spare(0));
      } else if (to.spilled || Lanes(k) == layout_.width) {
        vmovups(places(k), a);
      } else {
        StoreFirst(Lanes(k), k, places(k).getRegExp());
      }
    }
  }

  // In pieces, since a load must wait long for a masked store that it overlaps.
  void StoreFirst(int lanes, int k, const Xbyak::RegExp& to) {
    const auto quarter = [&](const Xbyak::Operand& into, int n) {
      avx512_ ? vextractf32x4(into, Xbyak::Zmm(k), n) : vextractf128(into, Ymm(k), n);
    };
    if (lanes >= 8) vmovups(ptr[to], Ymm(k));
    if ((lanes & 4) != 0) lanes < 8 ? vmovups(ptr[to], Xbyak::Xmm(k)) : quarter(ptr[to + 32], 2);
    const Xbyak::Xmm rest(lanes < 4 ? k : Spare(0).getIdx());
    if (lanes > 4 && lanes % 4 != 0) quarter(rest, lanes / 4);
    const size_t at = size_t{4} * (lanes & ~3);
    if ((lanes & 2) != 0) vmovlps(ptr[to + at], rest);
    if ((lanes & 1) != 0)
      (lanes & 2) != 0 ? vextractps(ptr[to + at + 8], rest, 2) : vmovss(ptr[to + at], rest);
  }

  // a = a != 0 ? b : c.
  void Where(const Ymm& a, const Xbyak::Operand& b, const Ymm& c) {
    if (avx512_) {
      vcmpps(k2, a, Whole(0), kIsUnequal);
      vblendmps(a | k2, c, b);
    } else {
      vcmpps(a, a, Whole(0), kIsUnequal);
      vblendvps(a, c, b, a);
    }
  }

  // The minimum and the maximum of x86 are those of Op.
  void Binary(Op op, const Ymm& to, const Ymm& a, const Xbyak::Operand& b) {
    if (op == Op::kAdd) return vaddps(to, a, b);
    if (op == Op::kSubtract) return vsubps(to, a, b);
    if (op == Op::kMultiply) return vmulps(to, a, b);
    if (op == Op::kDivide) return vdivps(to, a, b);
    if (op == Op::kMin) return vminps(to, a, b);
    if (op == Op::kMax) return vmaxps(to, a, b);
    const int predicate = op == Op::kLess ? kIsLess : op == Op::kAtMost ? kIsAtMost : kIsEqual;
    avx512_ ? vcmpps(k2, a, b, predicate) : vcmpps(to, a, b, predicate);
    avx512_ ? vmovups(to | k2 | T_z, Real(1)) : vandps(to, to, Real(1));
  }

  void Unary(Op op, const Ymm& a) {
    if (op == Op::kSqrt) return vsqrtps(a, a);
    if (op == Op::kPowerOfTwo) {
      vaddps(a, a, Real(kExponentBias));
      return vpslld(a, a, 23);
    }
    vandps(a, a, Whole(op == Op::kMantissa ? 0x7fffff : 0x7fffffff));
    if (op == Op::kMantissa) return vorps(a, a, Real(1));
    if (op != Op::kExponent) return;
    vpsrld(a, a, 23);
    vpsubd(a, a, Whole(127));
    vcvtdq2ps(a, a);
  }

  void Apply(const Instruction* now) {
    if (now->op == Op::kSettle) return Settle(Own(Layout::kWatch + now->offset));
    if (now->op > Op::kWhere) {
      for (int k = 0; k < size_; ++k) Unary(now->op, Vector(k));
      return;
    }
    const Sources from = Read(now[0], Spare(0));
    const Sources otherwise = now->op == Op::kWhere ? Read(now[1], Spare(1)) : nullptr;
    for (int k = 0; k < size_; ++k) {
      const Ymm a = Vector(k);
      const Source b = from(k);
      if (otherwise) {
        Where(a, *b, InRegister(otherwise(k), Spare(1)));
      } else if (now->kind == Instruction::kReversed && now->op != Op::kAdd &&
                 now->op != Op::kMultiply) {
        Binary(now->op, a, InRegister(b, Spare(0)), a);
      } else {
        Binary(now->op, a, a, *b);
      }
    }
  }

  // 0 x is NaN unless x is finite.
  void Settle(const Address& watch) {
    const Ymm zero = Spare(0), bits = Spare(1), sum = Spare(2);
    vxorps(zero, zero, zero);
    vmovups(bits, Whole(kBitsUnlessTiny));
    for (int k = 0; k < size_; ++k) {
      const Ymm a = Vector(k);
      if (span_ > 1 && Lanes(k) < span_) vandps(a, a, Whole(~0U, Lanes(k)));
      k == 0 ? vmulps(sum, a, zero) : vfmadd231ps(sum, a, zero);
      if (avx512_) {
        vptestmd(k2, a, bits);
        vmovaps(a | k2 | T_z, a);
      } else {
        vpand(Spare(3), a, bits);
        vpsignd(a, a, Spare(3));
      }
    }
    vandps(sum, sum, Whole(0x7fffffff));
    vpmaxsd(sum, sum, watch);
    vmovups(watch, sum);
  }

  // a ^= a << bits, or a >> -bits.
  void Scramble(const Ymm& a, int bits) {
    bits > 0 ? vpslld(Spare(2), a, bits) : vpsrld(Spare(2), a, -bits);
    vxorps(a, a, Spare(2));
  }

  void ToUniform(const Ymm& a) {
    vpsrld(a, a, 8);
    vcvtdq2ps(a, a);
    vmulps(a, a, Real(0x1p-24F));
  }

  void Draw(int first) {
    const Ymm counter = Spare(0);
    const Xbyak::Xmm low(counter.getIdx());
    mov(esi, static_cast<uint32_t>(first + i_.fixed));
    if (i_.counted) add(esi, ecx);
    imul(esi, esi, static_cast<int32_t>(kDrawStep));
    vmovd(low, esi);
    vpbroadcastd(counter, low);
    vpaddd(counter, counter, Own(counter_));
    for (int k = 0; k < size_; ++k) {
      const Ymm a = Vector(k);
      vpaddd(a, counter, Whole(k * span_ * kDrawStep, layout_.width, span_ > 1 ? kDrawStep : 0));
      for (const auto& [bits, factor] : {std::pair(-16, kMix1), std::pair(-13, kMix2)}) {
        Scramble(a, bits);
        vpmulld(a, a, Whole(factor));
      }
      Scramble(a, -16);
      ToUniform(a);
    }
  }

  void DrawByXorshift(const Instruction& moves) {
    const Ymm a = Vector(0), state = Spare(1);
    vmovups(state, Own(Layout::kXorshiftState));
    vmovaps(a, state);
    for (const int bits : {13, -17, 5}) Scramble(a, bits);
    const Ymm condition = InRegister(Read(moves, Spare(0))(0), Spare(0));
    Where(condition, a, state);
    vmovups(Own(Layout::kXorshiftState), condition);
    ToUniform(a);
  }

  struct BaseRegister {
    Xbyak::Reg64 reg;
    std::pair<int, int> steps = {};
  };

  const Layout layout_;
  const bool avx512_, one_life_;
  const int registers_;
  size_t step_at_ = 0;
  std::map<std::vector<uint32_t>, Xbyak::Label> constants_;
  std::vector<BaseRegister> bases_ = {{rax}, {r8}, {r9}, {r10}, {r11}};  // The last used is last.
  int counter_ = 0;      // The vector that counts the draws.
  int first_spill_ = 0;  // The block of registers that holds it; 0 if spills go to memory.
  int span_ = 1;         // The elements in a vector.
  int size_ = 1;         // The vectors in the block.
  int last_lanes_ = 1;   // The elements in its last one.
  Index i_, j_;
};

class X86Kernel final : public Kernel {
 public:
  X86Kernel(const Plan& plan, const Layout& layout) : Kernel(layout), code_(plan, layout) {}

  void Birth(float* memory) const override { code_.birth()(memory); }
  uint32_t Step(float* memory) const override { return code_.step()(memory); }

 private:
  const Assembler code_;
};

}  // namespace

Simd BestSimd() {
  using Xbyak::util::Cpu;
  static const Cpu cpu;
  if (cpu.has(Cpu::tAVX512F) && cpu.has(Cpu::tAVX512DQ) && cpu.has(Cpu::tAVX512VL))
    return Simd::kAvx512;
  return cpu.has(Cpu::tAVX2) && cpu.has(Cpu::tFMA) ? Simd::kAvx2 : Simd::kPortable;
}

std::unique_ptr<Kernel> MakeX86Kernel(const Plan& plan, const Layout& layout) {
  try {
    return std::make_unique<X86Kernel>(plan, layout);
  } catch (const Xbyak::Error& error) {
    if (error != Xbyak::ERR_CANT_PROTECT) throw;
    return nullptr;
  }
}

}  // namespace neuromod::brain_file

#else

namespace neuromod::brain_file {

Simd BestSimd() { return Simd::kPortable; }
std::unique_ptr<Kernel> MakeX86Kernel(const Plan& /*plan*/, const Layout& /*layout*/) {
  return nullptr;
}

}  // namespace neuromod::brain_file

#endif
