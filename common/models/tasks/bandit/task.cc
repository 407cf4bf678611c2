#include "common/models/tasks/task.h"

#include "common/models/tasks/bandit/kernel.h"
#include "common/models/tasks/figures.h"
#include "common/models/tasks/measures.h"

namespace neuromod::bandit {
namespace {

constexpr int kMostPoints = 1200;  // In a curve over the whole life.

// Sums over a life's blocks.
struct Record {
  void Add(const Block& block) {
    right += block.right;
    right_at_last += block.last.right;
    eta_at_last += block.last.eta;
  }

  std::vector<Measurement> Measures(const v1::Bandit& keys) const {
    const double answers = keys.blocks() * keys.problems();
    return {{"solved", right_at_last / answers},
            {"flawless", right_at_last == answers ? 1.0 : 0.0},
            {"total", 100 * eta_at_last / keys.blocks()}};  // The paper sums over 100 lives.
  }

  double right = 0, right_at_last = 0, eta_at_last = 0;
};

int64_t StepsOf(const v1::Bandit& keys) {
  return int64_t{keys.blocks()} * keys.scans() * keys.problems();
}

class BanditTask : public Task {
 public:
  explicit BanditTask(const v1::Spec& spec) : casino_(spec), steps_(StepsOf(casino_.keys)) {}

  v1::TaskInfo Info() const override {
    v1::TaskInfo info;
    const v1::Bandit& keys = casino_.keys;
    NameMeasures(Record().Measures(keys), info);
    info.set_solved_score(keys.stochastic() ? 0.83 : keys.outputs() > 3 ? 0.84 : 0.86);
    return info;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    std::vector<Record> records(lives.size());
    const auto [watched, rest] = SplitWatched(lives);
    for (size_t life = 0; life < watched.size(); ++life) {
      Player player(casino_, watched[life]);
      for (int b = 0; b < casino_.keys.blocks(); ++b) records[life].Add(player.PlayBlock());
    }
    PlayInLanes(casino_, rest, [&, first = watched.size()](size_t life, const Block& block) {
      records[first + life].Add(block);
    });
    Outcomes outcomes;
    for (const Record& record : records) {
      outcomes.scores.push_back(record.right / steps_);
      if (measure) AppendMeasures(record.Measures(casino_.keys), outcomes);
      outcomes.steps += steps_;
    }
    return outcomes;
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    const v1::Bandit& keys = casino_.keys;
    v1::Trace trace;
    v1::Series& reward = AddSeries(AddFigure(trace, v1::Figure::LINES, "Reward per scan", "scan",
                                             "modulation, summed over problems"),
                                   "reward", '*');
    v1::Series& right =
        AddSeries(AddFigure(trace, v1::Figure::LINES, "Right answers per scan", "scan", "problems"),
                  "right", '*');
    v1::Figure& weights = AddFigure(trace, v1::Figure::LINES, "Weights of the first problem",
                                    "scan", "excitatory less inhibitory weight");
    for (int i = 0; i < keys.outputs(); ++i) {
      AddSeries(weights, absl::StrCat("output ", i + 1), "123456789abc"[i]);
    }

    const int every = (keys.blocks() * keys.scans() - 1) / kMostPoints + 1;
    int scans = 0;
    Player player(casino_, life);
    Record record;
    for (int b = 0; b < keys.blocks(); ++b) {
      const Block block = player.PlayBlock([&](const Scan& scan) {
        if (++scans % every != 0) return;
        AddPoint(reward, scans, scan.eta);
        AddPoint(right, scans, scan.right);
        for (int i = 0; i < keys.outputs(); ++i) {
          AddPoint(*weights.mutable_series(i), scans, player.brain().pathway(i, 0).net());
        }
      });
      record.Add(block);
      trace.add_score_parts(1.0 * block.right / steps_);
    }
    trace.set_score(record.right / steps_);
    return trace;
  }

 private:
  Casino casino_;
  int64_t steps_;  // In a life.
};

absl::StatusOr<std::unique_ptr<Task>> MakeBandit(const v1::Spec& spec, const DatasetSource&) {
  const v1::Bandit& keys = spec.task().bandit();
  RETURN_IF_ERROR(
      saturate::CheckUpdates("task.bandit.scans", StepsOf(keys), keys.problems() * keys.outputs()));
  return std::make_unique<BanditTask>(spec);
}

const bool kRegistered = RegisterTask(
    "bandit", {MakeBandit,
               {"[task.bandit]\n",
                "[task.bandit]\nproblems = 2\noutputs = 4\nblocks = 2\nstochastic = true\n"}});

}  // namespace
}  // namespace neuromod::bandit
