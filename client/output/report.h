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
  bool together = false;  // Whether the studies share their figures.
};

// A report takes the place of whatever has its name. Fails with "flag: cause" if that is the
// database, which need not exist yet, or is not a plain file.
absl::Status CheckReportPath(const std::string& path, const std::string& database,
                             const char* flag = "--out");

// Writes one HTML file that opens offline. Studies may be in any state, and there may be none.
// Fails, and leaves `path` as it was, if one does not exist.
absl::Status WriteReport(Control& control, const Report& report, const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_REPORT_H_
