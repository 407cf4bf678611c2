#ifndef NEUROMOD_COMMON_MODELS_BRAINS_C_WRITER_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_C_WRITER_H_

// Writes the constants and tables of one network, for a brain's C files to follow.

#include <string>
#include <vector>

#include "absl/types/span.h"
#include "common/base/embedded.h"
#include "common/models/engine/senses.h"
#include "common/network/network.h"
#include "common/spec/interface.h"

namespace neuromod {

// The .c files in common/models/brains/.
const EmbeddedFiles& BrainCFiles();

std::string CLiteral(float number);

// Names are given without their champion_ or CHAMPION_.
class CWriter {
 public:
  // Opens with a comment of `usage`, and with prelude.c.
  explicit CWriter(absl::string_view usage);

  void Whole(absl::string_view name, int64_t value);
  void Real(absl::string_view name, float value);
  void Reals(absl::string_view name, absl::Span<const float> values);
  void Doubles(absl::string_view name, absl::Span<const double> values);
  void Wholes(absl::string_view type, absl::string_view name, absl::Span<const uint32_t> values);
  // The tables offset, scale, first_ramp and ramp, and senses.c, which reads them.
  void Scaling(const ScalingTables& tables);
  void Text(absl::string_view code) { absl::StrAppend(&text_, code); }
  void File(const std::string& name) { absl::StrAppend(&text_, "\n", BrainCFiles().at(name)); }

  const std::string& text() const { return text_; }

 private:
  void Array(absl::string_view type, absl::string_view name, std::vector<std::string> items);

  std::string text_;
};

// All that sparse.c needs for a network of evolved wiring, and that file. Plastic weights are born
// within `birth_limit`. `outputs_are` completes the comment "Outputs, ...".
CWriter SparseNetworkInC(const Network& network, const Interface& interface, float birth_limit,
                         absl::string_view outputs_are);

// The weights of the links from modulatory neurons, in the order of the table gating_source.
std::vector<float> GatingWeights(const Network& network);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_C_WRITER_H_
