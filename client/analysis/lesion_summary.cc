#include "client/analysis/lesion_summary.h"

#include <algorithm>

#include "client/analysis/statistics_text.h"
#include "client/output/table.h"
#include "server/web/arms.h"

namespace neuromod {

void LesionSummary::Add(const std::string& arm, const ChampionTests& tests) {
  for (const auto& [label, change] : tests.Changes()) {
    if (NamesANeuron(label)) continue;
    const auto same = [&, &test = label](const Row& row) {
      return row.arm == arm && row.test == test;
    };
    const auto row = std::ranges::find_if(rows_, same);
    (row != rows_.end() ? *row : rows_.emplace_back(Row{arm, label, {}})).changes.push_back(change);
  }
}

std::string LesionSummary::Text() const {
  constexpr int kWidth = 24;
  const auto reach = [](const Row& row) {
    const auto [least, greatest] = std::ranges::minmax(row.changes);
    return EstimateMedian(row.changes).interval.value_or(Interval{least, greatest});
  };
  double low = 0, high = 0;
  for (const Row& row : rows_) {
    low = std::min(low, reach(row).low);
    high = std::max(high, reach(row).high);
  }
  const auto place = [&](double change) {
    return high > low ? std::lround(kWidth * (change - low) / (high - low)) : 0;
  };
  const bool arms = std::ranges::any_of(rows_, [](const Row& row) { return !row.arm.empty(); });
  Table table = {{"test", "runs", "median change", "range", ""}, {}};
  if (arms) table.columns.insert(table.columns.begin(), "arm");
  for (const Row& row : rows_) {
    const auto [least, greatest] = std::ranges::minmax(row.changes);
    std::string picture(kWidth + 1, ' ');
    std::fill(&picture[place(reach(row).low)], &picture[place(reach(row).high) + 1], '-');
    picture[place(0)] = '|';
    picture[place(Quantile(row.changes, 0.5))] = 'o';
    std::vector<Json>& cells = table.rows.emplace_back();
    cells = {row.test, row.changes.size(), EstimateText(EstimateMedian(row.changes)),
             Rounded(least) + " to " + Rounded(greatest), picture};
    if (arms) cells.insert(cells.begin(), row.arm);
  }
  return table.Text() +
         "\nA change is a champion's score in that test, less its own on the same lifetimes. "
         "Brackets are\n"
         "95% intervals, from 6 runs. The picture has the median (o), its interval or else the "
         "range (-),\n"
         "and no change (|).\n";
}

Json LesionSummary::ToJson() const {
  Json rows = Json::array();
  for (const Row& row : rows_) {
    Json& json =
        rows.emplace_back(Json{{"arm", row.arm}, {"test", row.test}, {"runs", row.changes.size()}});
    json.update(EstimateJson(EstimateMedian(row.changes), "change"));
    json.update({{"mean_change", Mean(row.changes)}, {"changes", row.changes}});
  }
  return rows;
}

}  // namespace neuromod
