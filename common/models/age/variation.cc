#include "common/models/age/variation.h"

#include <algorithm>

#include "common/models/age/grammar.h"

namespace neuromod::age {
namespace {

// The binomial distribution.
int Successes(int tries, double chance, Random& random) {
  int successes = 0;
  for (int at = random.Failures(chance); at < tries; at += 1 + random.Failures(chance)) ++successes;
  return successes;
}

}  // namespace

void MutateLetters(const v1::AgeEncoding& keys, std::string& letters, Random& random) {
  const auto size = [&] { return static_cast<int>(letters.size()); };
  const int tries = size();
  // Calls `change` with the place of a random letter, once for each success.
  const auto strike = [&](double chance, auto change) {
    for (int n = Successes(tries, chance, random); n > 0 && !letters.empty(); --n) {
      change(random.Below(size()));
    }
  };
  // A fragment stops short at the end of the string.
  const auto fragment_length = [&] { return random.Between(1, keys.fragment_length()); };
  const auto insert = [&](const std::string& text) {
    letters.insert(random.Between(0, size()), text);
  };

  strike(keys.substitution(), [&](int at) {
    const int other = letters[at] - 'A' + random.Between(1, kLetters - 1);
    letters[at] = static_cast<char>('A' + other % kLetters);
  });
  strike(keys.insertion(), [&](int) { insert({RandomLetter(random)}); });
  strike(keys.deletion(), [&](int at) { letters.erase(at, 1); });
  strike(keys.fragment_duplication(),
         [&](int at) { insert(letters.substr(at, fragment_length())); });
  strike(keys.fragment_move(), [&](int at) {
    const std::string fragment = letters.substr(at, fragment_length());
    letters.erase(at, fragment.size());
    insert(fragment);
  });
  strike(keys.fragment_deletion(), [&](int at) { letters.erase(at, fragment_length()); });
}

std::string CrossOver(absl::string_view first, absl::string_view second, int homology,
                      Random& random) {
  const int places = static_cast<int>(first.size()) - homology + 1;
  if (places < 1) return std::string(first);
  const int cut = random.Below(places);
  const size_t match = second.find(first.substr(cut, homology));
  if (match == absl::string_view::npos) return std::string(first);
  return std::string(first.substr(0, cut)).append(second.data() + match, second.size() - match);
}

}  // namespace neuromod::age
