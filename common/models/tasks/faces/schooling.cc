#include "common/models/tasks/faces/schooling.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace neuromod::dn {
namespace {

Body BodyFor(const v1::Faces& spec, const ImageSet& set, const Split& split, const Life& life) {
  const int actions = static_cast<int>(split.classes.size()) + 1;
  return {set.pixels(), actions, static_cast<float>(spec.pain_fade() / actions), 1, life.spectator};
}

}  // namespace

Album::Album(ImageSet set) : set_(std::move(set)) {
  for (int image = 0; image < set_.images(); ++image) {
    int darkest = kWhite;
    for (int i = 0; i < set_.pixels(); ++i) darkest = std::min(darkest, set_.Pixel(image, i));
    int64_t squares = 0;
    for (int i = 0; i < set_.pixels(); ++i) {
      const int64_t light = set_.Pixel(image, i) - darkest;
      squares += light * light;
    }
    exposures_.push_back({darkest, squares > 0 ? static_cast<float>(1 / std::sqrt(squares)) : 0});
  }
}

void Album::Show(int image, float* input) const {
  const auto [darkest, scale] = exposures_[image];
  for (int i = 0; i < set_.pixels(); ++i) {
    input[i] = static_cast<float>(set_.Pixel(image, i) - darkest) * scale;
  }
}

Schooling::Schooling(const v1::Faces& spec, const v1::DevelopmentalBrain& brain_spec,
                     const Parameters& parameters, const Album& album, const Life& life)
    : spec_(spec),
      album_(album),
      practice_(parameters.practice),
      random_(life.seed),
      split_(DrawSplit(spec, album.set(), life, random_)),
      brain_(brain_spec, parameters, BodyFor(spec, album.set(), split_, life), random_),
      input_(1, album.set().pixels()) {}

void Schooling::Infancy() {
  Watch(spec_.watched(), 0);
  Watch(spec_.felt(), static_cast<float>(spec_.felt_strength()));
  brain_.Calm();
}

void Schooling::Watch(int images, float signal) {
  for (int image = 0; image < images; ++image) {
    ShowNext();
    Sense(kDoNothing, /*learn=*/true);
    const bool hurts = random_.Chance(0.5);
    brain_.Reinforce(kDoNothing, hurts ? signal : 0, hurts ? 0 : signal);
  }
  shown_ = 0;  // The next age starts a pass of its own.
}

int Schooling::Teach(const std::function<void()>& after_guess) {
  int wanted = ShowNext().answer;
  if (spec_.teacher() == v1::Faces::RANDOM) {
    wanted = random_.Between(1, static_cast<int>(split_.classes.size()));
  }
  Sense(kDoNothing, /*learn=*/false);
  int guesses = 0;
  for (bool right = false; !right && guesses < spec_.max_guesses(); ++guesses) {
    const int guess = brain_.Act();
    right = guess == wanted;
    brain_.Reinforce(guess, right ? 0 : 1, right ? 1 : 0);
    after_guess();
  }
  for (int i = 0; i < practice_; ++i) {
    Sense(wanted, /*learn=*/true);
    brain_.Reinforce(wanted, 0, 1);
  }
  brain_.Calm();
  return guesses;
}

Schooling::Marks Schooling::Examine(const std::vector<Example>& examples) {
  double wrong = 0, idle = 0;
  for (const Example& example : examples) {
    Show(example);
    Sense(kDoNothing, /*learn=*/false);
    const int guess = brain_.Act();
    if (guess != example.answer) ++wrong;
    if (guess == kDoNothing) ++idle;
  }
  const auto count = static_cast<double>(examples.size());
  return {wrong / count, idle / count};
}

void Schooling::Show(const Example& example) {
  album_.Show(example.image, input_.row());
  brain_.See(input_.row());
}

const Example& Schooling::ShowNext() {
  const size_t place = shown_++ % split_.training.size();
  if (place == 0) random_.Shuffle(split_.training);
  Show(split_.training[place]);
  return split_.training[place];
}

void Schooling::Sense(int last_action, bool learn) {
  brain_.Sense(last_action, learn);
  ++steps_;
}

}  // namespace neuromod::dn
