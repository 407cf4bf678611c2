#ifndef NEUROMOD_CLIENT_PAPERS_PROTOCOL_H_
#define NEUROMOD_CLIENT_PAPERS_PROTOCOL_H_

// Each paper's experiments and claims: the TOML files of this folder. docs/studies.md describes
// their keys.

#include <optional>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

struct PaperArm {
  std::string name;  // "STUDY/ARM".
  std::string preset;
  std::string of;                 // In place of a preset: the runs whose champions it tests.
  std::optional<int> generation;  // With `of`: it tests that generation's best, and no champion.
  bool carry_on = false;          // With `of`: it evolves the last populations further.
  std::vector<std::string> settings;
  int runs = 0;           // The paper's number.
  bool evaluate = false;  // Whether it tests the paper's own network, and evolves nothing.
  int revision = 0;  // Raised after a change of the preset, so that stored runs are not reused.
  double cost = 1;   // The mean time of a run's lifetime, as a multiple of one in generation 0.
};

struct PaperStudy {
  std::string name;
  std::vector<PaperArm> arms;

  // Whether it starts from the runs of earlier studies.
  bool derived() const { return !arms[0].of.empty(); }
};

struct Claim {
  std::string text;
  std::string paper;               // What the paper reports.
  std::string tuned;               // The settings that were chosen to make it hold, if any.
  std::vector<std::string> rules;  // It holds if all of them do.
};

struct Paper {
  std::string name;
  std::string title;
  std::vector<PaperStudy> studies;
  std::vector<Claim> claims;    // The paper's own, each once, under its own conditions.
  std::vector<Claim> variants;  // Under other conditions, or not in the paper.
};

// The paper of that name, or all of them for an empty one.
absl::StatusOr<std::vector<Paper>> LoadPapers(const std::string& name);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_PAPERS_PROTOCOL_H_
