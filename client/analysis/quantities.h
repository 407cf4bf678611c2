#ifndef NEUROMOD_CLIENT_ANALYSIS_QUANTITIES_H_
#define NEUROMOD_CLIENT_ANALYSIS_QUANTITIES_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/analysis/statistics.h"
#include "common/rpc/control.h"

namespace neuromod {

// A run has solved its task from the first of this many generations in a row whose best fitness
// reaches the bar. One such generation is often luck.
inline constexpr int kGenerationsInARow = 10;

using Quantities = std::map<std::string, double>;

// A name, or an expression as in RunQuantities::Of. Nothing if it has a name that is not known.
std::optional<double> ValueOf(const std::string& expression, const Quantities& known);

// The numbers that describe finished runs, by name, from the database alone. docs/studies.md lists
// the names.
class RunQuantities {
 public:
  explicit RunQuantities(Control& control) : control_(control) {}

  // The quantity of each of the runs that has it. Besides a name, that may be
  //   score>190                   1 where that is so, and else 0
  //   uses_reward&neurons>2       the product of its parts
  //   best_five.uses_reward       the mean over the five fittest networks of the last generation
  // `test` is as in RunsOfArm. Only a run's first test has the quantities of a network's wiring.
  absl::StatusOr<RunValues> Of(const std::vector<v1::RunStatus>& runs, const std::string& name,
                               const std::string& test = "");

  // Of all quantities that Of has come across.
  std::vector<std::string> Names() const;

 private:
  absl::StatusOr<Quantities> Read(const v1::RunStatus& run, const std::string& test);

  Control& control_;
  std::map<std::pair<int64_t, std::string>, Quantities> known_;  // By run and test.
  std::map<int64_t, v1::RunDetail> details_;              // Of runs that have an arm for each test.
  std::map<int64_t, std::vector<Quantities>> best_five_;  // Their structure, by run.
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_QUANTITIES_H_
