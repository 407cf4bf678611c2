#ifndef NEUROMOD_COMMON_MODELS_AGE_AGE_H_
#define NEUROMOD_COMMON_MODELS_AGE_AGE_H_

// Analog Genetic Encoding, as Soltoggio, Dürr, Mattiussi and Floreano (CEC 2007) use it. A genome
// is a string that spells devices (grammar.h), and a few real genes beside it. The weight between
// two devices grows with the likeness of their terminals (alignment.h).

#include <memory>

#include "common/encodings/encoding.h"

namespace neuromod::age {

// The encoding that `genome.age` describes. Fails with "key: cause" if its keys do not agree.
absl::StatusOr<std::unique_ptr<Encoding>> MakeAge(const v1::Spec& spec, const Interface& interface);

}  // namespace neuromod::age

#endif  // NEUROMOD_COMMON_MODELS_AGE_AGE_H_
