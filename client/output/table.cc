#include "client/output/table.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/platform/process.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

std::string CellText(const Json& cell) {
  if (cell.is_string()) return Printable(cell.get<std::string>());
  if (!cell.is_number_float()) return cell.is_null() ? "" : cell.dump();
  const double number = cell.get<double>();
  return std::abs(number) >= 1e5 && std::abs(number) < 1e15 ? absl::StrFormat("%.0f", number)
                                                            : absl::StrFormat("%.5g", number);
}

size_t Characters(const std::string& text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; });
}

// Tabs and carriage returns are part of the data, but would garble a terminal.
std::string CsvText(absl::string_view text) {
  static const bool terminal = TerminalWidth(stdout) > 0;
  std::string kept;
  for (size_t end = 0; !terminal && (end = text.find_first_of("\t\r")) != text.npos;) {
    kept += Printable(text.substr(0, end), /*keep_newlines=*/true) + text[end];
    text.remove_prefix(end + 1);
  }
  return kept + Printable(text, /*keep_newlines=*/true);
}

std::string CsvField(const Json& cell) {
  if (cell.is_number_float()) return Shortest(cell.get<double>());
  if (!cell.is_string()) return CellText(cell);
  std::string text = CsvText(cell.get<std::string>());
  const absl::string_view start = absl::StripLeadingAsciiWhitespace(text);
  if (!start.empty() && absl::StrContains("=+-@", start[0])) text.insert(0, "'");
  if (text.find_first_of(",;\"\n\r\t") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

Json CellOf(const v1::QueryPage::Cell& cell) {
  if (cell.has_integer()) return cell.integer();
  if (cell.has_real()) return cell.real();
  if (cell.has_text()) return cell.text();
  if (cell.has_blob()) return absl::BytesToHexString(cell.blob());
  return nullptr;
}

}  // namespace

std::string Table::Text() const {
  constexpr size_t kWidestPadding = 200;
  std::vector<size_t> widths(columns.size());
  std::vector<bool> numeric(columns.size());
  const std::vector<Json> heading(columns.begin(), columns.end());
  const auto measure = [&](const std::vector<Json>& row) {
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], std::min(Characters(CellText(row[i])), kWidestPadding));
      if (row[i].is_number()) numeric[i] = true;
    }
  };
  measure(heading);
  std::ranges::for_each(rows, measure);
  std::string text;
  const auto write = [&](const std::vector<Json>& row) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = CellText(row[i]);
      const std::string padding(widths[i] - std::min(widths[i], Characters(cell)), ' ');
      absl::StrAppend(&line, numeric[i] ? padding + cell : cell + padding, "  ");
    }
    absl::StrAppend(&text, absl::StripTrailingAsciiWhitespace(line), "\n");
  };
  write(heading);
  std::ranges::for_each(rows, write);
  return text;
}

std::string Table::Csv() const {
  const auto field = [](std::string* out, const Json& cell) { *out += CsvField(cell); };
  std::string text = absl::StrJoin(columns, ",", field) + "\n";
  for (const auto& row : rows) absl::StrAppend(&text, absl::StrJoin(row, ",", field), "\n");
  return text;
}

std::string Table::JsonText() const {
  std::vector<std::string> keys;
  for (std::string key : columns) {
    while (std::ranges::count(keys, key) > 0) key += "_";  // A join may repeat a name.
    keys.push_back(key);
  }
  const auto object = [&](std::string* out, const std::vector<Json>& row) {
    Json json = Json::object();
    for (size_t i = 0; i < row.size(); ++i) json[keys[i]] = row[i];
    *out += Dump(json);
  };
  return absl::StrCat("[", absl::StrJoin(rows, ",\n ", object), "]\n");
}

void Table::Print(const std::string& format) const {
  absl::PrintF("%s", format == "json" ? JsonText() : format == "csv" ? Csv() : Text());
}

void DefineTableFormat(Flags& flags, std::string& format) {
  flags.Choice("--format", {"table", "csv", "json"}, format, "How to print it (default: table)");
}

absl::Status QueryInto(Control& control, const std::string& sql, Table& table) {
  return control.Query(sql, [&](const v1::QueryPage& page) {
    table.columns.assign(page.columns().begin(), page.columns().end());
    for (int i = 0; i < page.cells_size(); ++i) {
      if (i % page.columns_size() == 0) table.rows.emplace_back().reserve(page.columns_size());
      table.rows.back().push_back(CellOf(page.cells(i)));
    }
    return absl::OkStatus();
  });
}

void PrintJson(const Json& json) { absl::PrintF("%s\n", Dump(json)); }

}  // namespace neuromod
