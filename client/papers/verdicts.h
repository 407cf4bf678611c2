#ifndef NEUROMOD_CLIENT_PAPERS_VERDICTS_H_
#define NEUROMOD_CLIENT_PAPERS_VERDICTS_H_

// A paper's claims beside what the runs gave.

#include <string>
#include <vector>

#include "client/output/table.h"
#include "client/papers/reproduction.h"
#include "client/papers/rules.h"

namespace neuromod {

struct JudgedClaim {
  Claim claim;
  std::vector<Finding> findings;  // One for each rule.

  // "no" if a rule fails, else "untested" if one had no runs, else "yes".
  std::string Holds() const;
};

struct Verdicts {
  std::string paper, title;
  std::vector<JudgedClaim> claims;
  std::vector<std::string> notes;  // What a reader must know before trusting the rows.

  // "12 of 15 claims hold, ...".
  std::string Summary() const;
  // A row for each rule.
  Table ToTable() const;
  std::string Text() const;
  std::string Markdown() const;
  Json ToJson() const;
};

// By the runs that are done.
absl::StatusOr<Verdicts> Judge(Control& control, const Reproduction& reproduction);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_PAPERS_VERDICTS_H_
