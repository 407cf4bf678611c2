#ifndef NEUROMOD_CLIENT_OUTPUT_COLUMNS_H_
#define NEUROMOD_CLIENT_OUTPUT_COLUMNS_H_

#include <cstdint>
#include <cstdio>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

// A table whose cells are numbers or arrays. Each column goes to a temporary file as it comes, so a
// long table takes no more memory than a short one.
class Columns {
 public:
  enum Type { kWhole, kFlag, kSingle, kDouble };

  // A cell of the present row. A column may begin in any row, and is NaN or 0 where it is not set.
  void Set(const std::string& name, Type type, const std::vector<int>& shape,
           std::span<const double> values);
  void Set(const std::string& name, Type type, double value) { Set(name, type, {}, {&value, 1}); }
  // Of floats, without a copy.
  void Set(const std::string& name, const std::vector<int>& shape, std::span<const float> values);
  void EndRow() { ++rows_; }

  int64_t rows() const { return rows_; }
  int64_t bytes() const { return rows_ * row_bytes_; }

  // With a column for each number of an array, as in w[0][1].
  absl::Status WriteCsv(const std::string& path);
  // NumPy's archive, with an array for each column whose first axis is the rows.
  absl::Status WriteNpz(const std::string& path);

 private:
  struct Column {
    std::string name;
    Type type;
    std::vector<int> shape;
    size_t size;
    std::shared_ptr<std::FILE> file;
    int64_t rows = 0;
  };

  // Null if it has this row already, or has no file.
  Column* Find(const std::string& name, Type type, const std::vector<int>& shape, size_t size);
  static void Put(Column& column, std::span<const double> values);
  void FillUp(Column& column) const;
  absl::Status Finish();

  std::vector<Column> columns_;
  std::map<std::string, size_t> places_;
  int64_t rows_ = 0, row_bytes_ = 0;
  absl::Status error_;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_COLUMNS_H_
