// Each function here has the name and the order of operations of its twin in layered.c. Where that
// skips a step, a lane here takes it with no effect.
#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "common/models/brains/agents.h"
#include "common/models/brains/layered/wiring.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/brains/layered/kernel.cc"
#include <hwy/foreach_target.h>

#include "common/simd/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {
namespace {

using Lanes = PerLane<float>;
using Row = std::vector<Lanes>;
using Chosen = hn::Mask<FloatTag>;

HWY_INLINE Floats Within(Floats x, Floats limit) { return Clamp(x, hn::Neg(limit), limit); }

HWY_INLINE Floats Dot(const Lanes* weight, const Lanes* x, int count) {
  Floats sum = Splat(0);
  for (int j = 0; j < count; ++j) sum = sum + weight[j].Get() * x[j].Get();
  return sum;
}

// The Dot of each row. Four at a time, since each sum waits for its last addition.
HWY_INLINE void Dots(const Lanes* weight, const Lanes* x, int rows, int count, Lanes* sums) {
  int i = 0;
  for (; i + 4 <= rows; i += 4, weight += 4 * count) {
    Floats a = Splat(0), b = a, c = a, d = a;
    for (int j = 0; j < count; ++j) {
      const Floats source = x[j].Get();
      a = a + weight[j].Get() * source;
      b = b + weight[count + j].Get() * source;
      c = c + weight[2 * count + j].Get() * source;
      d = d + weight[3 * count + j].Get() * source;
    }
    sums[i].Set(a);
    sums[i + 1].Set(b);
    sums[i + 2].Set(c);
    sums[i + 3].Set(d);
  }
  for (; i < rows; ++i, weight += count) sums[i].Set(Dot(weight, x, count));
}

HWY_INLINE Floats Power(Floats x) {
  Floats y = Splat(1) + hn::Max(x, Splat(CHAMPION_LEAST_POWER)) * Splat(1.0F / 256);
  for (int k = 0; k < 8; ++k) y = y * y;
  return y;
}

// Up to kLanes lives. A lane with no life computes finite numbers that are never read.
class LayeredLanes {
 public:
  explicit LayeredLanes(const layered::Shape& shape)
      : shape_(shape),
        sources_(shape.sources()),
        x_(sources_),
        before_(sources_),
        hidden_weight_(shape.hidden * shape.seen()),
        modulator_weight_(sources_),
        weight_(shape.actions * sources_),
        rate_(shape.learns ? weight_.size() : 0),
        trace_(rate_.size()),
        post_(shape.actions),
        sums_(std::max(shape.hidden, shape.actions)) {
    exploration_.Set(Splat(1));
  }

  void Begin(int lane, const layered::Wiring& wiring, uint32_t seed) {
    const auto copy = [lane](const std::vector<float>& from, Row& to) {
      for (size_t k = 0; k < to.size(); ++k) to[k].lane[lane] = from[k];
    };
    senses_[lane] = wiring.senses;
    copy(wiring.hidden_weight, hidden_weight_);
    copy(wiring.modulator_weight, modulator_weight_);
    copy(wiring.output_weight, weight_);
    copy(wiring.rate, rate_);
    for (Row* row : {&x_, &trace_}) {
      for (Lanes& value : *row) value.lane[lane] = 0;
    }
    x_[layered::kBiasSource].lane[lane] = 1;
    const float* next = wiring.parameters.data();
    for (Lanes* parameter : {&keep_, &expectation_, &exploration_, &baseline_rate_,
                             &baseline_weight_, &weight_limit_}) {
      parameter->lane[lane] = *next++;
    }
    baseline_.lane[lane] = rewards_.lane[lane] = acted_.lane[lane] = 0;
    draw_.lane[lane] = layered::champion_first_draw(seed);
  }

  void Show(int lane, const Percept& percept) {
    const champion_senses_t senses = senses_[lane]->View();
    reward_.lane[lane] = champion_sense(&senses, 0, percept.reward);
    for (int j = 0; j < shape_.observations; ++j)
      x_[3 + j].lane[lane] = champion_sense(&senses, 1 + j, percept.observation[j]);
    done_.lane[lane] = percept.done ? 1 : 0;
    shown_ = true;
  }

  // Does nothing unless a lane has been shown something since the last time.
  void Respond() {
    if (!std::exchange(shown_, false)) return;
    const Chosen acted = acted_.Get() != Splat(0), due = done_.Get() == Splat(0);
    x_[1].Set(hn::IfThenElse(acted, reward_.Get(), x_[1].Get()));
    x_[2].Set(hn::IfThenElse(acted, done_.Get(), x_[2].Get()));
    Dots(hidden_weight_.data(), x_.data(), shape_.hidden, shape_.seen(), sums_.data());
    for (int i = 0; i < shape_.hidden; ++i) x_[shape_.inputs() + i].Set(FastTanh(sums_[i].Get()));
    if (shape_.learns) Learn(acted);
    acted_.Set(hn::IfThenElseZero(due, Splat(1)));

    Dots(weight_.data(), x_.data(), shape_.actions, sources_, sums_.data());
    if (shape_.learns) std::ranges::copy(x_, before_.begin());
    Lanes* const action = &x_[3 + shape_.observations];
    int next = 0;
    for (const external::Choice& choice : shape_.choices) {
      choice_.Set(Choose(choice.outputs, &sums_[next], &post_[next], due));
      for (int i = 0; i < choice.outputs; ++i, ++next)
        action[next].Set(hn::IfThenElse(due, IsChoice(i, choice_.Get()), action[next].Get()));
    }
    for (int i = next; i < shape_.actions; ++i)
      action[i].Set(hn::IfThenElse(due, Move(i, due), action[i].Get()));
  }

  float* WriteAction(int lane, float* action) const {
    if (shape_.discrete) *action++ = choice_.lane[lane];
    for (int i = 0; i < shape_.actions && !shape_.discrete; ++i) {
      *action++ = x_[3 + shape_.observations + i].lane[lane];
    }
    return action;
  }

 private:
  static HWY_INLINE Floats IsChoice(int i, Floats choice) {
    return hn::IfThenElseZero(choice == Splat(static_cast<float>(i)), Splat(1));
  }

  HWY_INLINE Floats Uniform(Chosen due) {
    const Bits draw = Xorshift(draw_.Get());
    draw_.Set(hn::IfThenElse(hn::RebindMask(BitsTag(), due), draw, draw_.Get()));
    return hn::ConvertTo(FloatTag(), hn::BitCast(IntTag(), hn::ShiftRight<8>(draw))) *
           Splat(0x1p-24F);
  }

  HWY_INLINE void Learn(Chosen acted) {
    const Floats floor = hn::IfThenElseZero(acted, Splat(CHAMPION_TRACE_FLOOR));
    Floats m = Splat(1);
    if (shape_.modulated) {
      const Floats rewards = rewards_.Get() + Splat(1), baseline = baseline_.Get();
      m = FastTanh(Dot(modulator_weight_.data(), x_.data(), sources_) -
                   baseline_weight_.Get() * baseline);
      const Floats pace = hn::Max(Splat(1) / rewards, baseline_rate_.Get());
      baseline_.Set(
          hn::IfThenElse(acted, baseline + pace * (x_[1].Get() - baseline + floor), baseline));
      rewards_.Set(hn::IfThenElse(acted, rewards, rewards_.Get()));
    }
    m = hn::IfThenElseZero(acted, m);
    const Floats keep = hn::IfThenElse(acted, keep_.Get(), Splat(1));
    const Floats high = weight_limit_.Get(), low = hn::Neg(high);
    const int sources = sources_;
    const Lanes *before = before_.data(), *rate = rate_.data();
    Lanes *trace = trace_.data(), *weight = weight_.data();
    for (const Lanes& posts : post_) {
      const Floats post = hn::IfThenElseZero(acted, posts.Get());
      for (int j = 0; j < sources; ++j, ++trace, ++weight, ++rate) {
        const Floats e = keep * trace->Get() + (post * before[j].Get() + floor);
        trace->Set(e);
        weight->Set(Clamp(weight->Get() + m * rate->Get() * e, low, high));
      }
    }
  }

  HWY_INLINE Floats Choose(int size, Lanes* y, Lanes* post, Chosen due) {
    Floats choice = Splat(0), highest = y[0].Get();
    for (int i = 1; i < size; ++i) {
      choice = hn::IfThenElse(y[i].Get() > highest, Splat(static_cast<float>(i)), choice);
      highest = hn::Max(highest, y[i].Get());
    }
    if (!shape_.explores) return choice;
    const Floats gain = Splat(1) / exploration_.Get();
    Floats total = Splat(0), passed = Splat(0);
    for (int i = 0; i < size; ++i) {
      y[i].Set(Power((y[i].Get() - highest) * gain));
      total = total + y[i].Get();
    }
    const Floats mark = Uniform(due) * total, share = expectation_.Get() / total;
    choice = Splat(0);
    for (int i = 0; i + 1 < size; ++i) {
      passed = passed + y[i].Get();
      choice = choice + hn::IfThenElseZero(passed <= mark, Splat(1));
    }
    for (int i = 0; i < size; ++i) post[i].Set(IsChoice(i, choice) - share * y[i].Get());
    return choice;
  }

  // One number of a continuous action.
  HWY_INLINE Floats Move(int i, Chosen due) {
    const Floats z = shape_.explores ? Splat(2) * Uniform(due) - Splat(1) : Splat(0);
    const Floats action =
        Within(FastTanh(sums_[i].Get() + Splat(0.2F) * exploration_.Get() * z), Splat(1));
    post_[i].Set(z + Splat(0.25F) * (Splat(0.5F) - expectation_.Get()) * action);
    return action;
  }

  Lanes keep_, expectation_, exploration_, baseline_rate_, baseline_weight_, weight_limit_;
  Lanes baseline_, reward_, rewards_, acted_, done_, choice_;
  PerLane<uint32_t> draw_;
  layered::Shape shape_;
  int sources_;
  bool shown_ = false;
  std::array<std::shared_ptr<const ScalingTables>, kLanes> senses_;
  Row x_, before_, hidden_weight_, modulator_weight_, weight_, rate_, trace_, post_, sums_;
};

class LayeredAgents : public Agents {
 public:
  LayeredAgents(const layered::Shape& shape, int seats) : shape_(shape), seats_(seats) {
    constexpr int kMostWeights = 32 << 20;  // In all seats, which bounds a thread's memory.
    seats_ = std::min(
        seats, kMostWeights / (shape.hidden * shape.seen() + 3 * shape.actions * shape.sources()));
    for (int seat = 0; seat < seats_; seat += kLanes) groups_.emplace_back(shape);
  }

  int seats() const override { return seats_; }

  void Admit(int seat, const Network* network, uint32_t seed) override {
    if (std::exchange(wired_, network) != network) wiring_.emplace(shape_, *network);
    groups_[seat / kLanes].Begin(seat % kLanes, *wiring_, seed);
  }

  int64_t Respond(absl::Span<const Percept> percepts, float* actions) override {
    for (const Percept& percept : percepts)
      groups_[percept.seat / kLanes].Show(percept.seat % kLanes, percept);
    for (LayeredLanes& group : groups_) group.Respond();
    for (const Percept& percept : percepts) {
      actions = groups_[percept.seat / kLanes].WriteAction(percept.seat % kLanes, actions);
    }
    return std::ssize(percepts);
  }

 private:
  const layered::Shape shape_;
  int seats_;
  std::vector<LayeredLanes> groups_;
  const Network* wired_ = nullptr;  // Lives of one network come one after another.
  std::optional<layered::Wiring> wiring_;
};

}  // namespace

std::unique_ptr<Agents> MakeLayeredAgents(const v1::Spec& spec, int seats) {
  return std::make_unique<LayeredAgents>(layered::Shape(spec), seats);
}

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod {
namespace {

HWY_EXPORT(MakeLayeredAgents);

const bool kLayeredAgentsRegistered =
    RegisterAgents(v1::NetworkSpec::LAYERED, [](const v1::Spec& spec, int seats) {
      return HWY_DYNAMIC_DISPATCH(MakeLayeredAgents)(spec, seats);
    });

}  // namespace
}  // namespace neuromod
#endif
