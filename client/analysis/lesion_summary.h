#ifndef NEUROMOD_CLIENT_ANALYSIS_LESION_SUMMARY_H_
#define NEUROMOD_CLIENT_ANALYSIS_LESION_SUMMARY_H_

#include <string>
#include <vector>

#include "client/analysis/champion_tests.h"
#include "client/analysis/statistics.h"

namespace neuromod {

// What each lesion changes across the seeds of each arm. A change is paired: it is a champion's
// score with the lesion, less its own score on the same lifetimes.
class LesionSummary {
 public:
  // Lesions of single neurons and connections are left out, since each champion has its own.
  void Add(const std::string& arm, const ChampionTests& tests);

  // A table, whose last column draws each median and its interval.
  std::string Text() const;
  Json ToJson() const;

 private:
  struct Row {
    std::string arm, test;
    Sample changes;
  };

  std::vector<Row> rows_;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_LESION_SUMMARY_H_
