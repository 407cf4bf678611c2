#ifndef NEUROMOD_SERVER_RUN_PROGRESS_H_
#define NEUROMOD_SERVER_RUN_PROGRESS_H_

// What a run produces, and the store keeps.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/spec/budget.h"
#include "proto/control.pb.h"
#include "server/run/curves.h"
#include "server/search/search.h"

namespace neuromod {

// A generation that has been evaluated. The rest of its run follows from this and the spec.
struct Population {
  int generation = 0;
  std::shared_ptr<const Members> members;
  std::vector<double> fitness;
  std::string search_state = {};  // As Search::Save gave it.
  Spent spent = {};               // With this generation.
  bool reached_stop = false;      // Whether evolution.stop_at has made it the last.
};

struct EliteRow {
  int cell = 0;
  v1::Elite elite;
  std::string behaviour_json;
};

// An evaluated generation with every member bred, as the database keeps it.
struct PopulationRows {
  int generation = 0;
  std::vector<double> fitness;
  std::vector<Parentage> parents;  // Empty unless the members were bred.
  std::string search_state;
  std::vector<Genome> genomes = {};  // Some are empty, as Members::KeptEvery allows.
  std::vector<EliteRow> elites = {};
};

// One row of a run's history.
struct GenerationSummary {
  int generation = 0;
  double best = 0, mean = 0, sd = 0;
  double standard_neurons = 0, modulatory_neurons = 0;  // Means.
  int best_position = 0;
  std::string best_genome;    // Empty where Members::KeptEvery leaves it out.
  bool reached_stop = false;  // As in Population.
  Spent spent;
  int planned_generations = 0;  // As far as can be told now.
  std::string note;             // From the search.
  int blown_up = 0;
  std::optional<Search::Coverage> coverage = {};
  std::optional<Search::Turn> turn = {};
};

// The best of one length in a play-off of formulas.
struct FormulaRow {
  int length = 0;
  double score = 0;
  std::string formulas_json;
  bool champion = false;
};

// How a run ends.
struct Verdict {
  std::optional<int> position;  // The champion's in the last generation, if the run evolved one.
  std::string genome, start;
  v1::Network network;
  std::vector<v1::TestResult> tests;  // The champion's and the top scorer's, or the subjects'.
  double solved_score = 0;
  std::optional<double> optimum, chance;
  std::vector<CurvePoint> curves;  // Of the first test.
  std::vector<FormulaRow> formulas;
  std::string trace_json;  // Printing takes a millisecond or two, which a commit cannot spare.
};

// A trace in Protobuf's JSON, with every field under its own name.
std::string TraceJson(const v1::Trace& trace);

// What a finished job adds to a run's record.
struct Progress {
  std::optional<GenerationSummary> summary;
  std::shared_ptr<const Population> population;  // With `summary`.
  std::string scores;  // With `summary`: the population's fitness and behaviours, for the log.
  // The latest generation, when a checkpoint is due. It makes the log up to here needless.
  std::shared_ptr<const PopulationRows> checkpoint;
  bool keep_checkpoint = false;  // Whether it stays when a later one is stored.
  std::optional<Verdict> verdict;
  std::string program;                                  // As ProgramRecord::Digest.
  std::optional<v1::ExpectedProgram::Witness> witness;  // The generation's best, now and then.
  int64_t lives = 0, steps = 0;
  double seconds = 0;
};

// What a run starts or carries on from.
//
// To store a population, each member must be bred and inserted, which costs many times as much as
// all else that a coordinator does for a generation. But each generation follows from the fitness
// of the one before. So a population is stored only now and then, and in between a log of scores.
struct Checkpoint {
  v1::Spec spec;                                 // Resolved, with the run's own seed.
  std::shared_ptr<const Population> population;  // The last stored; null before generation 0.
  std::vector<v1::Subject> subjects;             // If there are any, the run only tests these.
  std::vector<std::string> seeds = {};           // For generation 0 and restarts, best first.
  v1::ExpectedProgram program = {};  // That computed its study, as far as that is known.
  // Progress::scores of each generation after `population`, whose `spent` and `reached_stop` are
  // those of the last of these.
  std::vector<std::string> log = {};
  // If set, it sees each generation, and may make that the last, as evolution.stop_at does.
  std::function<bool(const GenerationSummary&)> stops = nullptr;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_PROGRESS_H_
