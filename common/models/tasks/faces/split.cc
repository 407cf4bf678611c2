#include "common/models/tasks/faces/split.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace neuromod::dn {
namespace {

int TestedClasses(const v1::Faces& spec, const ImageSet& set) {
  return std::min(spec.classes(), static_cast<int>(set.classes().size()));
}

int SpareClasses(const v1::Faces& spec, const ImageSet& set) {
  return static_cast<int>(set.classes().size()) - TestedClasses(spec, set);
}

bool ReservesClasses(const v1::Faces& spec, const ImageSet& set) {
  if (spec.reserve() != v1::Faces::AUTO) return spec.reserve() == v1::Faces::CLASSES;
  const int spare = SpareClasses(spec, set);
  return spare >= kMinClasses && 2 * spare >= TestedClasses(spec, set);
}

std::vector<int> Sequence(int first, int count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

// Takes a random share out of `images`: at least one, and leaving at least `leave`.
std::vector<int> HoldOut(std::vector<int>& images, double share, int leave, Random& random) {
  const int count = static_cast<int>(images.size());
  const int held = std::clamp(static_cast<int>(std::round(share * count)), 1, count - leave);
  random.Shuffle(images);
  std::vector<int> taken(images.end() - held, images.end());
  images.resize(count - held);
  return taken;
}

}  // namespace

absl::Status CheckSplit(const v1::Faces& spec, const ImageSet& set) {
  if (!ReservesClasses(spec, set) || SpareClasses(spec, set) >= kMinClasses) {
    return absl::OkStatus();
  }
  return BadInput("task.faces.reserve: evolution needs at least ", kMinClasses,
                  " spare classes, but the test takes ", TestedClasses(spec, set), " of ",
                  set.classes().size(), "; lower task.faces.classes, or reserve images");
}

Split DrawSplit(const v1::Faces& spec, const ImageSet& set, const Life& life, Random& random) {
  const bool by_class = ReservesClasses(spec, set), test = life.purpose == v1::TEST;
  const int tested = TestedClasses(spec, set), spare = SpareClasses(spec, set);
  Split split;
  split.classes = Sequence(0, tested);
  if (by_class && !test) {
    split.classes = Sequence(tested, spare);
    random.Shuffle(split.classes);
    split.classes.resize(std::min(tested, spare));
  }
  Random of_run(StreamSeed(life.run_seed, Stream::kTask));
  int answer = 0;
  for (const int number : split.classes) {
    std::vector<int> images = Sequence(set.FirstImage(number), set.classes()[number].images);
    std::vector<int> scored;
    if (!by_class) scored = HoldOut(images, spec.held_out(), 2, of_run);
    if (by_class || !test) scored = HoldOut(images, spec.held_out(), 1, random);
    ++answer;
    for (const int image : images) split.training.push_back({image, answer});
    for (const int image : scored) split.scored.push_back({image, answer});
  }
  return split;
}

}  // namespace neuromod::dn
