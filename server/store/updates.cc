#include "server/store/updates.h"

#include "common/base/version.h"
#include "common/text/json.h"
#include "server/store/populations.h"
#include "server/store/programs.h"

namespace neuromod {
namespace {

void WriteStart(Sqlite& db, int64_t run, const std::string& fingerprint) {
  db.Run("UPDATE runs SET state = 'running' WHERE id = ?", run);
  db.Run(
      "INSERT OR REPLACE INTO builds SELECT id, generations, ?2, ?3 FROM runs WHERE id = ?1 AND ?2 "
      "IS NOT (SELECT fingerprint FROM builds WHERE run_id = ?1 ORDER BY from_generation DESC)",
      run, fingerprint, Version());
}

void WriteGenerations(Sqlite& db, int64_t run, const RunUpdate& update) {
  for (const GenerationSummary& row : update.history) {
    const Search::Coverage covered = row.coverage.value_or(Search::Coverage());
    const Search::Turn turn = row.turn.value_or(Search::Turn());
    db.Run(
        "INSERT INTO generations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, ''), ?, ?, ?, "
        "?, "
        "nullif(?, ''), ?)",
        run, row.generation, row.best, row.mean, row.sd, row.standard_neurons,
        row.modulatory_neurons, row.best_position, Blob{row.best_genome}, row.spent.lifetimes,
        row.spent.actions, row.note, row.blown_up, Unless(!row.coverage, covered.share),
        Unless(!row.coverage, covered.qd_score), Unless(!row.coverage, covered.outside), turn.start,
        int{turn.leads});
  }
  const GenerationSummary& latest = update.history.back();
  int64_t generation = latest.generation - std::ssize(update.log);
  for (const std::string& scores : update.log)
    db.Run("INSERT INTO scores VALUES (?, ?, ?)", run, ++generation, Blob{scores});
  db.Run(
      "UPDATE runs SET generations = ?, best = ?, mean = ?, reached_stop = ?, planned_generations "
      "= ? WHERE id = ?",
      latest.generation + 1, latest.best, latest.mean, int{latest.reached_stop},
      latest.planned_generations, run);
}

void WriteVerdict(Sqlite& db, int64_t run, const Verdict& verdict) {
  for (const char* sql :
       {"DELETE FROM champions WHERE run_id = ?", "DELETE FROM tests WHERE run_id = ?",
        "DELETE FROM measures WHERE run_id = ?", "DELETE FROM traces WHERE run_id = ?",
        "DELETE FROM curves WHERE run_id = ?", "DELETE FROM formulas WHERE run_id = ?"}) {
    db.Run(sql, run);  // From before it was extended.
  }
  std::optional<double> top_score;
  if (verdict.position) {
    top_score = verdict.tests[1].mean();
    db.Run("INSERT INTO champions VALUES (?, ?, ?, ?, nullif(?, ''))", run, *verdict.position,
           Dump(ToJson(verdict.network)), Blob{verdict.genome}, verdict.start);
  }
  int test = 0;
  for (const v1::TestResult& result : verdict.tests) {
    db.Run("INSERT INTO tests VALUES (?, ?, ?, ?, ?)", run, test, result.label(), result.mean(),
           result.sd());
    for (const auto& [name, value] : result.measures()) {
      db.Run("INSERT INTO measures VALUES (?, ?, ?, ?)", run, test, name, value);
    }
    ++test;
  }
  for (const auto& [event, unit, position, parts, lifetimes, mean, interval] : verdict.curves) {
    const Interval ends = interval.value_or(Interval());
    db.Run("INSERT INTO curves VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", run, event, position, unit,
           parts, lifetimes, mean, Unless(!interval, ends.low), Unless(!interval, ends.high));
  }
  for (const FormulaRow& row : verdict.formulas) {
    db.Run("INSERT INTO formulas VALUES (?, ?, ?, ?, ?)", run, row.length, row.score,
           int{row.champion}, row.formulas_json);
  }
  db.Run("INSERT INTO traces VALUES (?, ?)", run, verdict.trace_json);
  db.Run(
      "UPDATE runs SET state = 'done', finished_at = datetime(), test_score = ?2, "
      "solved_score = ?3, solved = ?2 >= ?3, top_test_score = ?4, optimum = ?5, chance = ?6 WHERE "
      "id = ?1",
      run, verdict.tests[0].mean(), verdict.solved_score, top_score, verdict.optimum,
      verdict.chance);
}

}  // namespace

void RunUpdate::Add(Progress progress) {
  if (!progress.program.empty()) program = std::move(progress.program);
  steps += progress.steps;
  seconds += progress.seconds;
  if (progress.verdict) verdict = std::move(progress.verdict);
  if (progress.summary) {
    history.push_back(*std::move(progress.summary));
    log.push_back(std::move(progress.scores));
  }
  if (progress.checkpoint == nullptr) return;
  log.clear();
  if (!checkpoints.empty() && !keep_last) checkpoints.pop_back();
  checkpoints.push_back(std::move(progress.checkpoint));
  keep_last = progress.keep_checkpoint;
}

size_t RunUpdate::Rows() const {
  const size_t each = checkpoints.empty() ? 0 : checkpoints.back()->fitness.size();
  return history.size() + checkpoints.size() * each;
}

void WriteUpdate(Sqlite& db, int64_t run, const RunUpdate& update) {
  if (update.fingerprint) WriteStart(db, run, *update.fingerprint);
  if (!update.program.empty()) WriteProgram(db, run, update.program);
  for (const auto& rows : update.checkpoints) WriteCheckpoint(db, run, *rows);
  if (!update.history.empty()) WriteGenerations(db, run, update);
  db.Run("UPDATE runs SET steps = steps + ?, compute_seconds = compute_seconds + ? WHERE id = ?",
         update.steps, update.seconds, run);
  if (update.verdict) WriteVerdict(db, run, *update.verdict);
}

}  // namespace neuromod
