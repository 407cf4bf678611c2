#include "client/analysis/replay.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "client/output/terminal.h"
#include "common/models/notes.h"
#include "common/rpc/lives.h"
#include "common/text/unicode.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

class Scribe final : public Spectator {
 public:
  Scribe(Columns& columns, const Replay& replay, bool discrete)
      : columns_(columns), replay_(replay), discrete_(discrete) {}

  void Begin(int lifetime) {
    lifetime_ = lifetime;
    episode_ = step_ = 0;
  }

  Interest interest() const override { return Interest::kVariablesAndInfo; }
  void StartAgain() override {
    failure_.Update(absl::AbortedError("the task's program failed in a lifetime"));
  }

  bool Wants(const std::string& name, bool changes) override {
    if (columns_.rows() == 0 && std::ranges::count(known_, name) == 0) known_.push_back(name);
    return replay_.variables.empty() ? changes : std::ranges::count(replay_.variables, name) > 0;
  }

  bool Touch(const char* name, std::span<float> values, int rows) override {
    if (!Wants(name, true)) return false;
    const int size = static_cast<int>(values.size());
    Variable& variable = variables_[touched_++];
    if (variable.name.empty()) variable.name = absl::StrCat("brain.", name);
    variable.shape = rows < 0    ? std::vector<int>()
                     : rows == 0 ? std::vector{size}
                                 : std::vector{rows, size / rows};
    variable.values.assign(values.begin(), values.end());
    return false;
  }

  void AfterStep(const SeenStep& seen) override {
    touched_ = 0;
    if (!status().ok()) return;
    if (std::exchange(episode_, seen.episode) != seen.episode) step_ = 0;
    columns_.Set("lifetime", Columns::kWhole, lifetime_);
    columns_.Set("episode", Columns::kWhole, episode_);
    columns_.Set("step", Columns::kWhole, static_cast<double>(step_++));
    columns_.Set("observation", Columns::kDouble, {static_cast<int>(seen.observation.size())},
                 seen.observation);
    discrete_ ? columns_.Set("action", Columns::kWhole, seen.action[0])
              : columns_.Set("action", Columns::kSingle, {static_cast<int>(seen.action.size())},
                             seen.action);
    columns_.Set("reward", Columns::kDouble, seen.reward);
    columns_.Set("done", Columns::kFlag, seen.done ? 1 : 0);
    for (const auto& [place, each] : variables_) columns_.Set(each.name, each.shape, each.values);
    ReadNote(
        seen.note,
        [&](const std::string& event) { columns_.Set("event." + event, Columns::kFlag, 1); },
        [&](const std::string& name, double value) {
          columns_.Set("info." + name, Columns::kDouble, value);
        });
    columns_.EndRow();
  }

  absl::Status status() const {
    for (const std::string& name :
         columns_.rows() <= 1 ? replay_.variables : std::vector<std::string>()) {
      if (name != "none" && std::ranges::count(known_, name) == 0)
        return BadInput("the brain has no variable '", Printable(name), "'; it has ",
                        absl::StrJoin(known_, ", "));
    }
    if (columns_.bytes() <= replay_.most_bytes) return failure_;
    return BadInput("the replay is past the limit of ", replay_.most_bytes,
                    " bytes; ask for fewer lifetimes or variables");
  }

 private:
  struct Variable {
    std::string name;
    std::vector<int> shape;
    std::vector<float> values;
  };

  Columns& columns_;
  const Replay& replay_;
  const bool discrete_;
  std::vector<std::string> known_;
  std::map<int, Variable> variables_;  // In the order in which a step shows them.
  int touched_ = 0, lifetime_ = 0, episode_ = 0;
  int64_t step_ = 0;
  absl::Status failure_;
};

}  // namespace

absl::StatusOr<std::vector<double>> ReplayInto(Columns& columns, const Replay& replay,
                                               const v1::Spec& spec, const Task& task,
                                               const std::vector<Network>& networks) {
  const int group = TaskTraitsOf(spec).Group(spec), each = spec.test().lifetimes();
  Scribe scribe(columns, replay, TaskTraitsOf(spec).HasOneChoice(spec));
  std::vector<double> scores;
  StatusLine line;
  for (int wanted = replay.first; wanted < replay.first + replay.count; ++wanted) {
    if (scores.size() % 256 == 255)
      line.Update(absl::StrCat("lifetime ", scores.size(), "/", replay.count));
    // Those past the end of the test are lived alone.
    const int first = wanted < each ? wanted / group * group : wanted;
    const int end =
        wanted < each ? std::min<int>(first + group, each * networks.size()) : wanted + 1;
    std::vector<Life> lives;
    for (int k = first; k < end; ++k) {
      const int place = wanted < each ? k / each : 0, lifetime = k - place * each;
      lives.push_back({&networks[place], LifeSeed(spec.seed(), v1::TEST, 0, 0, lifetime), lifetime,
                       v1::TEST, static_cast<uint64_t>(spec.seed()),
                       k == wanted ? &scribe : nullptr});
    }
    scribe.Begin(wanted);
    ASSIGN_OR_RETURN(const Outcomes outcomes, task.Live(lives, false));
    RETURN_IF_ERROR(scribe.status());
    scores.push_back(outcomes.scores[wanted - first]);
  }
  return scores;
}

}  // namespace neuromod
