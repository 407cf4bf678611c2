#ifndef NEUROMOD_SERVER_WEB_ROWS_H_
#define NEUROMOD_SERVER_WEB_ROWS_H_

// What the views share: reading a query's rows, and thinning what they give.

#include <functional>
#include <span>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/rpc/control.h"

namespace neuromod {

using Row = std::span<const v1::QueryPage::Cell* const>;

inline absl::Status ForEachRow(Control& control, const std::string& sql,
                               const std::function<void(Row)>& read) {
  return control.Query(sql, [&](const v1::QueryPage& page) {
    for (int first = 0; first < page.cells_size(); first += page.columns_size()) {
      read(Row(page.cells().data() + first, page.columns_size()));
    }
    return absl::OkStatus();
  });
}

inline int64_t CeilDivide(int64_t a, int64_t b) { return (a + b - 1) / b; }

// Six digits are more than a figure shows, and take a third of the room.
inline double SixDigits(double number) {
  double rounded = number;
  return absl::SimpleAtod(absl::StrCat(number), &rounded) ? rounded : number;
}

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_ROWS_H_
