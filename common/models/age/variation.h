#ifndef NEUROMOD_COMMON_MODELS_AGE_VARIATION_H_
#define NEUROMOD_COMMON_MODELS_AGE_VARIATION_H_

// The genetic operators on a string of letters. They know nothing of devices.

#include <string>

#include "absl/strings/string_view.h"
#include "common/numeric/random.h"
#include "proto/encodings/age.pb.h"

namespace neuromod::age {

// Substitutes, inserts and deletes letters, then duplicates, moves and deletes fragments. Each of
// the six strikes at random places, as often as its chance comes up over the letters given.
void MutateLetters(const v1::AgeEncoding& keys, std::string& letters, Random& random);

// Picks `homology` letters in a row from `first` and looks for them in `second`. Returns the head
// of `first` joined to the tail of `second` at the first match, or `first` if there is none.
std::string CrossOver(absl::string_view first, absl::string_view second, int homology,
                      Random& random);

}  // namespace neuromod::age

#endif  // NEUROMOD_COMMON_MODELS_AGE_VARIATION_H_
