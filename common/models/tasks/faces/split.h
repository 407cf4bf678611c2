#ifndef NEUROMOD_COMMON_MODELS_TASKS_FACES_SPLIT_H_
#define NEUROMOD_COMMON_MODELS_TASKS_FACES_SPLIT_H_

// Which images a lifetime learns from, and which it is scored on. No image is both, and within a
// run no lifetime of evolution touches an image that a test lifetime is scored on.
//
// With classes reserved, the test has the first classes and evolution the spare ones, so every
// lifetime is free to draw a split of its own. With images reserved, all have the same classes: the
// run's seed fixes the test's images, and evolution splits the rest again in each lifetime.

#include <vector>

#include "common/models/images/image_set.h"
#include "common/models/tasks/task.h"
#include "common/numeric/random.h"
#include "proto/tasks/faces.pb.h"

namespace neuromod::dn {

struct Example {
  int image;   // Its number in the set.
  int answer;  // The action that names its class: 1 for the split's first class, and so on.
};

struct Split {
  std::vector<int> classes;  // Their numbers in the set.
  std::vector<Example> training, scored;
};

// Whether the set can be split as the spec asks.
absl::Status CheckSplit(const v1::Faces& spec, const ImageSet& set);

Split DrawSplit(const v1::Faces& spec, const ImageSet& set, const Life& life, Random& random);

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_FACES_SPLIT_H_
