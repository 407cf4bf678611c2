#ifndef NEUROMOD_COMMON_MODELS_TASKS_FACES_SCHOOLING_H_
#define NEUROMOD_COMMON_MODELS_TASKS_FACES_SCHOOLING_H_

// Naming faces from pain and sweet alone (Weng et al., Neural Networks 41:225-239, 2013, section
// 4.1). Action 0 is "do nothing", and each other action names a class. In age 1 the agent only
// watches images; in age 2 it also feels pain or sweet at random. In age 3 it guesses each image's
// class until it is right, with pain for a wrong guess and sweet for the right one, and then
// practises the answer. Age 4, the test, comes at intervals: one guess at each held-out image, with
// nothing learnt. The score is 1 less the mean error of those tests. proto/tasks/faces.proto has
// the keys.

#include <cstdint>
#include <functional>
#include <vector>

#include "common/models/brains/developmental/brain.h"
#include "common/models/images/image_set.h"
#include "common/models/tasks/faces/split.h"

namespace neuromod::dn {

inline constexpr int kDoNothing = 0;

// An image set as the network sees it: each image less its darkest value, at unit length.
class Album {
 public:
  explicit Album(ImageSet set);

  const ImageSet& set() const { return set_; }
  void Show(int image, float* input) const;

 private:
  struct Exposure {
    int darkest;
    float scale;
  };

  ImageSet set_;
  std::vector<Exposure> exposures_;
};

// One agent's lessons. The arguments must outlive it.
class Schooling {
 public:
  Schooling(const v1::Faces& spec, const v1::DevelopmentalBrain& brain_spec,
            const Parameters& parameters, const Album& album, const Life& life);

  // Ages 1 and 2.
  void Infancy();

  // One image of age 3. Returns the number of guesses, and calls `after_guess` after each.
  int Teach(const std::function<void()>& after_guess);

  struct Marks {
    double error, idle;  // Shares of wrong guesses, and of "do nothing".
  };
  // Age 4. It changes nothing that later lessons depend on.
  Marks Examine(const std::vector<Example>& examples);

  const Split& split() const { return split_; }
  const Brain& brain() const { return brain_; }
  int64_t steps() const { return steps_; }

 private:
  // One age of doing nothing, with pain or sweet of this strength at random.
  void Watch(int images, float signal);
  void Show(const Example& example);
  const Example& ShowNext();
  void Sense(int last_action, bool learn);

  const v1::Faces& spec_;
  const Album& album_;
  const int practice_;
  Random random_;
  Split split_;  // Its training images are shuffled before each pass.
  size_t shown_ = 0;
  Brain brain_;
  Table input_;
  int64_t steps_ = 0;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_FACES_SCHOOLING_H_
