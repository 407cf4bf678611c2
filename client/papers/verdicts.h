#ifndef NEUROMOD_CLIENT_PAPERS_VERDICTS_H_
#define NEUROMOD_CLIENT_PAPERS_VERDICTS_H_

// A paper's claims beside what the runs gave.

#include <string>
#include <vector>

#include "client/output/report.h"
#include "client/papers/reproduction.h"
#include "client/papers/rules.h"

namespace neuromod {

struct JudgedClaim {
  Claim claim;
  std::vector<Finding> findings;  // One for each rule.

  Holds verdict() const;  // The worst of theirs.
};

struct Verdicts {
  std::string paper, title;
  std::vector<JudgedClaim> claims, variants;  // As in Paper.
  std::vector<std::string> notes;             // What a reader must know before trusting the rows.

  // "Claims that hold: 12 of 15. ...". Variants do not count.
  std::string Summary() const;
  // One of the claims and, if there are variants, one of those. Each has a row for each rule.
  std::vector<ReportTable> Tables() const;
  std::string Text() const;
  std::string Markdown() const;
  Json ToJson() const;
};

// By the runs that are done.
absl::StatusOr<Verdicts> Judge(Control& control, const Reproduction& reproduction);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_PAPERS_VERDICTS_H_
