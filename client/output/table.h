#ifndef NEUROMOD_CLIENT_OUTPUT_TABLE_H_
#define NEUROMOD_CLIENT_OUTPUT_TABLE_H_

#include <string>
#include <vector>

#include "common/cli/command.h"
#include "common/rpc/control.h"
#include "common/text/json.h"

namespace neuromod {

// Cells are numbers, text or null.
struct Table {
  std::vector<std::string> columns;
  std::vector<std::vector<Json>> rows;

  // Aligned for people, with numbers rounded.
  std::string Text() const;
  // RFC 4180, with numbers in full. Text that a spreadsheet would run as a formula gets a leading
  // '.
  std::string Csv() const;
  // An array of one object for each row.
  std::string JsonText() const;
  // `format` is "table", "csv" or "json".
  void Print(const std::string& format) const;
};

// Adds --format table|csv|json.
void DefineTableFormat(Flags& flags, std::string& format);

// Adds the result of a query to a table. BLOBs are in hexadecimal.
absl::Status QueryInto(Control& control, const std::string& sql, Table& table);

void PrintJson(const Json& json);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_TABLE_H_
