#include "server/store/changes.h"

#include <set>

#include "absl/time/clock.h"
#include "common/rpc/run_state.h"
#include "common/spec/budget.h"
#include "server/store/arm_labels.h"
#include "server/store/programs.h"
#include "server/store/records.h"

namespace neuromod {
namespace {

// Why an action does not apply to a run, or null. Asking for what already holds is no error.
const char* Obstacle(const v1::ChangeRequest& request, RunState state, int64_t planned,
                     bool end_unknown) {
  if (state == RunState::kCancelled && request.action() != v1::ChangeRequest::CANCEL) {
    return "was cancelled, which is final";
  }
  switch (request.action()) {
    case v1::ChangeRequest::PAUSE:
      return state == RunState::kDone     ? "is already done"
             : state == RunState::kFailed ? "has failed"
                                          : nullptr;
    case v1::ChangeRequest::CANCEL:
      return state == RunState::kDone ? "is already done" : nullptr;
    case v1::ChangeRequest::EXTEND:
      if (planned == 0) return "only tests networks, and has no generations";
      if (end_unknown) {
        return "has not yet spent evolution.max_actions, so its last generation is not known; "
               "extend it once it is done";
      }
      return planned + request.generations() > kMaxGenerations
                 ? "would pass the limit of 100000000 generations"
                 : nullptr;
    default:
      return nullptr;
  }
}

}  // namespace

std::optional<double> PauseAt(double time_limit) {
  return Unless(time_limit == 0,
                absl::ToDoubleSeconds(absl::Now() - absl::UnixEpoch()) + time_limit);
}

absl::StatusOr<std::vector<int64_t>> AffectedRuns(Sqlite& db, const v1::ChangeRequest& request) {
  std::vector<int64_t> runs, stopped;
  const v1::RunFilter& filter = request.filter();
  RETURN_IF_ERROR(CheckExists(db, filter.run(), filter.study()));
  for (auto row = db.Select(
           "SELECT id, state, reached_stop, planned_generations, NOT reached_stop AND generations "
           "< "
           "planned_generations AND spec_json ->> '$.evolution.max_actions' IS NOT NULL FROM "
           "runs WHERE ?1 IN (0, id) AND "
           "?2 IN (0, study_id) AND (NOT ?3 OR state IN ('queued', 'running')) ORDER BY id",
           filter.run(), filter.study(), int{filter.active()});
       row.Next();) {
    const char* obstacle =
        Obstacle(request, ParseRunState(row.Bytes(1)), row.Integer(3), row.Integer(4) != 0);
    if (obstacle == nullptr) {
      const bool past_stop = request.action() == v1::ChangeRequest::EXTEND && row.Integer(2) != 0;
      (past_stop ? stopped : runs).push_back(row.Integer(0));
    } else if (filter.run() != 0) {
      return BadInput("run ", filter.run(), " ", obstacle);
    }
  }
  // More generations would not have changed a run that stopped, so beside others it is left alone.
  return runs.empty() ? stopped : runs;
}

void ApplyChange(Sqlite& db, const v1::ChangeRequest& request, const std::vector<int64_t>& runs) {
  std::set<int64_t> studies;  // With runs that start again.
  for (const int64_t run : runs) {
    if (request.action() == v1::ChangeRequest::RESUME ||
        request.action() == v1::ChangeRequest::EXTEND)
      studies.insert(db.Integer("SELECT study_id FROM runs WHERE id = ?", run));
    if (request.action() == v1::ChangeRequest::PAUSE) {
      StopRun(db, run, /*error=*/"");
    } else if (request.action() == v1::ChangeRequest::RESUME) {
      db.Run(
          "UPDATE runs SET state = 'queued', error = NULL, finished_at = NULL WHERE id = ? AND "
          "state IN ('paused', 'failed')",
          run);
      db.Run("UPDATE runs SET pause_at = ? WHERE id = ? AND state IN ('queued', 'running')",
             PauseAt(request.time_limit()), run);
    } else if (request.action() == v1::ChangeRequest::CANCEL) {
      db.Run(
          "UPDATE runs SET state = 'cancelled', finished_at = datetime() WHERE id = ? AND "
          "state NOT IN ('done', 'cancelled')",
          run);
    } else {
      Extend(db, run, request.generations());
    }
  }
  for (const int64_t study : studies) {
    if (request.new_program()) AcceptNewProgram(db, study);
    MarkProgram(db, study);
    LabelArms(db, study);
  }
}

void Extend(Sqlite& db, int64_t run, int64_t generations) {
  db.Run(R"sql(
UPDATE runs SET planned_generations = generations, reached_stop = 0,
  submitted_json = coalesce(submitted_json, spec_json),
  spec_json = json_remove(spec_json, '$.evolution.stop_at', '$.evolution.restart_every')
WHERE id = ? AND reached_stop)sql",
         run);
  db.Run(R"sql(
UPDATE runs SET planned_generations = planned_generations + ?2, extended_by = extended_by + ?2,
  submitted_json = coalesce(submitted_json, spec_json),
  spec_json = json_remove(json_set(spec_json, '$.evolution.generations', planned_generations + ?2),
                          '$.evolution.max_lifetimes', '$.evolution.max_actions'),
  pause_at = iif(state = 'done', NULL, pause_at),
  state = iif(state = 'done', 'queued', state), finished_at = NULL
WHERE id = ?1)sql",
         run, generations);
}

void StopRun(Sqlite& db, int64_t run, const std::string& error) {
  if (error.empty()) {
    db.Run("UPDATE runs SET state = 'paused' WHERE id = ? AND state IN ('queued', 'running')", run);
  } else {
    db.Run("UPDATE runs SET state = 'failed', finished_at = datetime(), error = ? WHERE id = ?",
           error, run);
  }
}

}  // namespace neuromod
