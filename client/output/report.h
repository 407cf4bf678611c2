#ifndef NEUROMOD_CLIENT_OUTPUT_REPORT_H_
#define NEUROMOD_CLIENT_OUTPUT_REPORT_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/output/table.h"
#include "common/rpc/control.h"

namespace neuromod {

// A table that stands above a report's studies.
struct ReportTable {
  std::string heading;
  Table table;
  std::string note = {};  // A paragraph under it.
};

struct Report {
  std::string title;             // If empty, the studies' names.
  std::vector<int64_t> studies;  // In the order to show them.
  std::vector<ReportTable> tables = {};
  bool together = false;    // Whether the studies share their figures.
  std::string source = {};  // Target::source. The report is no more readable than that file.
};

// Writes one HTML file that opens offline. Studies may be in any state, and there may be none.
// Fails, and leaves `path` as it was, if one does not exist.
absl::Status WriteReport(Control& control, const Report& report, const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_REPORT_H_
