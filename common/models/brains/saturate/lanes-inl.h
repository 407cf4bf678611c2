// The vector twin of Layer<float>, with one life in each lane. Highway includes this file once for
// each target.
#if defined(NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LANES_INL_H_
#undef NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LANES_INL_H_
#else
#define NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <vector>

#include "absl/types/span.h"
#include "common/models/brains/saturate/layer.h"
#include "common/simd/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {

class SaturateLanes {
 public:
  // Every lane is all zeros until it adopts a layer.
  SaturateLanes(int inputs, int outputs)
      : inputs_(inputs), pathways_(inputs * outputs), outputs_(outputs) {}

  void Adopt(int lane, const saturate::Layer<float>& layer) {
    lambda_.lane[lane] = layer.parameters().lambda;
    rate_.lane[lane] = layer.parameters().rate;
    eps_in_.lane[lane] = layer.parameters().eps_in;
    eps_out_.lane[lane] = layer.parameters().eps_out;
    eps_w_.lane[lane] = layer.parameters().eps_w;
    for (int i = 0; i < layer.outputs(); ++i) {
      outputs_[i].noise.lane[lane] = layer.output(i).noise;
      for (int j = 0; j < inputs_; ++j) {
        Pathway& path = pathways_[i * inputs_ + j];
        path.excitatory.lane[lane] = layer.pathway(i, j).excitatory;
        path.inhibitory.lane[lane] = layer.pathway(i, j).inhibitory;
        path.noise.lane[lane] = layer.pathway(i, j).noise;
      }
    }
  }

  HWY_INLINE void Activate(absl::Span<const PerLane<float>> x) {
    const Floats eps_in = eps_in_.Get();
    Pathway* path = pathways_.data();
    for (Output& out : outputs_) {
      Floats sum = Splat(0);
      for (const PerLane<float>& input : x) {
        const Floats signal = input.Get() + Noise(Draw(path->noise), eps_in);
        path->signal.Set(signal);
        sum = sum + (path->excitatory.Get() - path->inhibitory.Get()) * signal;
        ++path;
      }
      out.activity.Set(FastTanh(sum) + Noise(Draw(out.noise), eps_out_.Get()));
    }
  }

  HWY_INLINE void Learn(Floats eta) {
    const Floats zero = Splat(0), lambda = lambda_.Get(), eps_w = eps_w_.Get();
    Pathway* path = pathways_.data();
    for (const Output& out : outputs_) {
      const Floats gain = rate_.Get() * eta * out.activity.Get();
      for (const Pathway* end = path + inputs_; path != end; ++path) {
        const Floats g = gain * path->signal.Get();
        const Bits high = Draw(path->noise), low = hn::ShiftLeft<16>(high);
        path->excitatory.Set(Clamp(path->excitatory.Get() + Noise(high, eps_w) + g, zero, lambda));
        path->inhibitory.Set(Clamp(path->inhibitory.Get() + Noise(low, eps_w) - g, zero, lambda));
      }
    }
  }

  HWY_INLINE Floats activity(int i) const { return outputs_[i].activity.Get(); }

  // D of the pathway from input j to output i.
  float net(int lane, int i, int j) const {
    const Pathway& path = pathways_[i * inputs_ + j];
    return path.excitatory.lane[lane] - path.inhibitory.lane[lane];
  }

  // Advances a generator, and returns its new state.
  static HWY_INLINE Bits Draw(PerLane<uint32_t>& noise) {
    const Bits bits = Xorshift(noise.Get());
    noise.Set(bits);
    return bits;
  }

 private:
  struct Pathway {
    PerLane<float> excitatory, inhibitory, signal;
    PerLane<uint32_t> noise;
  };
  struct Output {
    PerLane<float> activity;
    PerLane<uint32_t> noise;
  };

  PerLane<float> lambda_, rate_, eps_in_, eps_out_, eps_w_;
  int inputs_;
  std::vector<Pathway> pathways_;
  std::vector<Output> outputs_;
};

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
