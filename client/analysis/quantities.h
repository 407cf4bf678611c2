#ifndef NEUROMOD_CLIENT_ANALYSIS_QUANTITIES_H_
#define NEUROMOD_CLIENT_ANALYSIS_QUANTITIES_H_

#include <map>
#include <string>
#include <vector>

#include "client/statistics/statistics.h"
#include "common/rpc/control.h"

namespace neuromod {

// A run has solved its task from the first of this many generations in a row whose best fitness
// reaches the bar. One such generation is often luck.
inline constexpr int kGenerationsInARow = 10;

// The numbers that describe finished runs, by name, from the database alone. docs/studies.md lists
// the names.
class RunQuantities {
 public:
  explicit RunQuantities(Control& control) : control_(control) {}

  // The quantity of each of the runs that has it.
  absl::StatusOr<Sample> Of(const std::vector<v1::RunStatus>& runs, const std::string& name);

  // Of all quantities that Of has come across.
  std::vector<std::string> Names() const;

 private:
  Control& control_;
  std::map<int64_t, std::map<std::string, double>> known_;  // By run.
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_QUANTITIES_H_
