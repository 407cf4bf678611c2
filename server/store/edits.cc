#include "server/store/edits.h"

#include <set>

#include "absl/strings/substitute.h"
#include "common/base/digest.h"
#include "common/base/version.h"
#include "common/spec/budget.h"
#include "common/spec/interface.h"
#include "common/spec/load.h"
#include "common/spec/resolve.h"
#include "common/text/json.h"
#include "common/text/unicode.h"
#include "server/store/arm_labels.h"
#include "server/store/changes.h"
#include "server/store/programs.h"
#include "server/store/records.h"
#include "server/store/schema.h"

namespace neuromod {
namespace {

constexpr size_t kLongestName = 200, kLongestNote = 4000;

// Adds a run for each repeat of an arm, whose spec is resolved.
absl::Status AddArm(Sqlite& db, int64_t study, const v1::Arm& arm, std::optional<double> pause_at) {
  const DatasetKey dataset = DatasetOf(arm.spec());
  if (!dataset.value.empty() &&
      db.Integer("SELECT count(*) FROM datasets WHERE hash = ?", dataset.value) == 0) {
    return BadInput(dataset.key, ": the database holds no data set '", dataset.value, "'");
  }
  if (const v1::EvolutionSpec& keys = arm.spec().evolution();
      (keys.has_seed_file() || keys.has_seed_run() || keys.has_seed_genomes()) &&
      db.Integer("SELECT count(*) FROM datasets WHERE hash = ?", keys.seed_genomes()) == 0) {
    return BadInput("evolution.seed_genomes: the database holds no data set '", keys.seed_genomes(),
                    "'; the client makes one from seed_file or seed_run");
  }
  const int64_t source = arm.source_run_id();
  if (source != 0) RETURN_IF_ERROR(CheckExists(db, source, 0));
  v1::Spec spec = arm.spec();
  spec.set_repeats(1);
  db.Run("INSERT OR IGNORE INTO tasks SELECT ?, ?, ?3 WHERE json_valid(?3)", study, TaskName(spec),
         arm.task_json());
  for (int repeat = 0; repeat < arm.spec().repeats(); ++repeat) {
    spec.set_seed(arm.spec().seed() + repeat);
    const int64_t run = db.Integer(
        "INSERT INTO runs (study_id, name, arm, submitted_arm, task, seed, planned_generations, "
        "source_run_id, version, spec_json, pause_at, origin) VALUES (?, ?, ?3, ?3, ?, ?, ?, ?, ?, "
        "?, ?, "
        "hex(randomblob(16))) RETURNING id",
        study, spec.name(), arm.label(), TaskName(spec), spec.seed(),
        arm.subjects().empty() ? PlanGenerations(spec) : 0, Unless(source == 0, source), Version(),
        Dump(ToJson(spec)), pause_at);
    for (int i = 0; i < arm.subjects_size(); ++i) {
      db.Run("INSERT INTO subjects VALUES (?, ?, ?, ?)", run, i, arm.subjects(i).label(),
             Dump(ToJson(arm.subjects(i).network())));
    }
  }
  return absl::OkStatus();
}

int64_t RunsIn(const v1::SubmitRequest& request) {
  int64_t runs = 0;
  for (const v1::Arm& arm : request.arms()) runs += arm.spec().repeats();
  return runs;
}

// All that a run's results depend on. The id of the run that seeded it may change on import.
template <typename Subjects>
std::string WorkOf(v1::Spec spec, const Subjects& subjects) {
  spec.set_repeats(1);
  spec.mutable_evolution()->clear_seed_run();
  std::string work = Dump(ToJson(spec));
  for (const v1::Subject& subject : subjects) work += Dump(ToJson(subject));
  return Sha256(work);
}

// Fails unless `study` was submitted with the runs that `request` asks for.
absl::Status CheckIsRepeat(Sqlite& db, int64_t study, const v1::SubmitRequest& request) {
  std::set<std::string> stored;
  for (const int64_t run : RunsOfStudy(db, study)) {
    ASSIGN_OR_RETURN(const v1::Spec spec, ReadSubmittedSpec(db, run));
    ASSIGN_OR_RETURN(const std::vector<v1::Subject> subjects, ReadSubjects(db, run));
    stored.insert(WorkOf(spec, subjects));
  }
  bool same = db.Integer("SELECT coalesce(submitted_runs = ?, 1) FROM studies WHERE id = ?",
                         RunsIn(request), study) != 0;
  for (const v1::Arm& arm : request.arms()) {
    v1::Spec spec = arm.spec();
    for (int repeat = 0; same && repeat < arm.spec().repeats(); ++repeat) {
      spec.set_seed(arm.spec().seed() + repeat);
      same = stored.contains(WorkOf(spec, arm.subjects()));
    }
  }
  if (same) return absl::OkStatus();
  return BadInput("request id '", Printable(request.request_id()), "' belongs to study ", study,
                  ", which has other specs or runs; give another id, or delete that study");
}

// SQLite leaves copies of a row in the unused parts of pages, when it moves rows between them.
// Writing the tables afresh puts zeros over those.
void WipeDeletedText(Sqlite& db) {
  for (const char* table : {"studies", "runs", "tasks"}) {
    db.Script(absl::Substitute(
        "CREATE TEMP TABLE kept AS SELECT * FROM $0; DELETE FROM $0; INSERT INTO $0 SELECT * FROM "
        "kept; DROP TABLE kept",
        table));
  }
}

// Deletes runs of one study, with that study and their data sets where no other run needs those.
void DeleteRuns(Sqlite& db, const std::vector<int64_t>& runs) {
  const int64_t study = db.Integer("SELECT study_id FROM runs WHERE id = ?", runs[0]);
  std::set<std::string> datasets;
  for (const int64_t run : runs) {
    for (auto row = db.Select(
             "SELECT hash FROM datasets, runs WHERE id = ? AND instr(spec_json, hash)", run);
         row.Next();) {
      datasets.insert(row.Bytes(0));
    }
    db.Discard("DELETE FROM individuals WHERE run_id = ?", run);  // Zeros would need room.
    for (const char* table : kTablesOfRun)
      db.Run(db.Keep(absl::StrCat("DELETE FROM ", table, " WHERE run_id = ?")), run);
    db.Run("DELETE FROM runs WHERE id = ?", run);
  }
  db.Run("UPDATE runs SET source_run_id = NULL WHERE source_run_id NOT IN (SELECT id FROM runs)");
  for (const std::string& hash : datasets) {
    db.Run(
        "DELETE FROM datasets WHERE hash = ?1 AND NOT EXISTS (SELECT 1 FROM runs WHERE "
        "instr(spec_json, ?1))",
        hash);
  }
  if (db.Integer("SELECT count(*) FROM runs WHERE study_id = ?", study) == 0) {
    db.Run("DELETE FROM programs WHERE study_id = ?", study);
    db.Run("DELETE FROM tasks WHERE study_id = ?", study);
    db.Run("DELETE FROM studies WHERE id = ?", study);
  }
  LabelArms(db, study);
  WipeDeletedText(db);
}

// Each arm goes on from its highest seed, with the spec that it was submitted with. The new runs
// are extended as far as the whole study has been.
absl::StatusOr<std::vector<int64_t>> AddRepeats(Sqlite& db, int64_t study, int repeats,
                                                int64_t runs_now) {
  std::vector<std::pair<int64_t, v1::Arm>> arms;
  for (auto row = db.Select(R"sql(
SELECT id, submitted_arm, source_run_id, max(seed) FROM runs WHERE study_id = ?1 GROUP BY 2, 3
ORDER BY (SELECT min(id) FROM runs AS first
          WHERE study_id = ?1 AND first.submitted_arm = runs.submitted_arm))sql",
                            study);
       row.Next();) {
    v1::Arm& arm = arms.emplace_back(row.Integer(0), v1::Arm()).second;
    arm.set_label(row.Bytes(1));
    arm.set_source_run_id(row.Integer(2));
  }
  if (repeats < 1 || runs_now + int64_t{repeats} * std::ssize(arms) > kMaxRunsInStudy) {
    return BadInput("--repeats: must be at least 1, and leave the study at most ", kMaxRunsInStudy,
                    " runs");
  }
  const int64_t last = db.Integer("SELECT max(id) FROM runs");
  const int64_t extension = ExtensionOfStudy(db, study);
  for (auto& [model, arm] : arms) {
    ASSIGN_OR_RETURN(*arm.mutable_spec(), ReadSubmittedSpec(db, model));
    ASSIGN_OR_RETURN(const std::vector<v1::Subject> subjects, ReadSubjects(db, model));
    arm.mutable_subjects()->Add(subjects.begin(), subjects.end());
    arm.mutable_spec()->set_seed(arm.spec().seed() + 1);
    arm.mutable_spec()->set_repeats(repeats);
    RETURN_IF_ERROR(Resolve(*arm.mutable_spec()));
    const int64_t before = db.Integer("SELECT max(id) FROM runs");
    RETURN_IF_ERROR(AddArm(db, study, arm, std::nullopt));
    // Specs are compared as text, and a migration may have left the keys in another order.
    db.Run(
        "UPDATE runs SET spec_json = json_set((SELECT coalesce(submitted_json, spec_json) FROM "
        "runs WHERE id = ?), '$.seed', seed) WHERE id > ?",
        model, before);
  }
  // The study may have been renamed.
  db.Run(
      "UPDATE runs SET name = (SELECT name FROM studies WHERE id = study_id) WHERE id > ? AND name "
      "NOT IN (SELECT name FROM runs WHERE study_id = ?2 AND id <= ?1)",
      last, study);
  std::vector<int64_t> added = RunsOfStudy(db, study);
  std::erase_if(added, [&](int64_t run) { return run <= last; });
  for (const int64_t run : added) {
    // Under max_actions, the generation to extend from is not known before the run ends.
    if (extension > 0 && db.Integer("SELECT planned_generations > 0 AND spec_json ->> "
                                    "'$.evolution.max_actions' IS NULL FROM runs WHERE id = ?",
                                    run) != 0) {
      Extend(db, run, extension);
    }
  }
  MarkProgram(db, study);
  LabelArms(db, study);
  return added;
}

absl::Status Rename(Sqlite& db, const v1::RunFilter& filter, const std::string& name) {
  if (name.empty() || name.size() > kLongestName || Printable(name) != name) {
    return BadInput("NAME: must be one line of 1 to ", kLongestName, " bytes of UTF-8");
  }
  // A study's runs that have no name of their own follow it.
  db.Run(
      "UPDATE runs SET name = ?3 WHERE id = ?1 OR (study_id = ?2 AND name = (SELECT name FROM "
      "studies WHERE id = ?2))",
      filter.run(), filter.study(), name);
  db.Run("UPDATE studies SET name = ? WHERE id = ?", name, filter.study());
  return absl::OkStatus();
}

absl::Status Annotate(Sqlite& db, const v1::RunFilter& filter, const std::string& note) {
  if (note.size() > kLongestNote)
    return BadInput("TEXT: a note is at most ", kLongestNote, " bytes");
  const bool replaces =
      db.Integer(
          "SELECT note IS NOT NULL FROM runs WHERE id = ? UNION ALL SELECT note IS NOT NULL FROM "
          "studies WHERE id = ?",
          filter.run(), filter.study()) != 0;
  db.Run("UPDATE runs SET note = nullif(?, '') WHERE id = ?", note, filter.run());
  db.Run("UPDATE studies SET note = nullif(?, '') WHERE id = ?", note, filter.study());
  if (replaces) WipeDeletedText(db);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::SubmitReply> AddStudy(Sqlite& db, const v1::SubmitRequest& request) {
  const std::string& id = request.request_id();
  int64_t study = db.Integer("SELECT id FROM studies WHERE request_id = ?", id);
  if (study != 0) {
    RETURN_IF_ERROR(CheckIsRepeat(db, study, request));
  } else {
    study = db.Integer(
        "INSERT INTO studies (name, request_id, origin, submitted_runs) VALUES (?, ?, "
        "hex(randomblob(16)), ?) RETURNING id",
        request.arms(0).spec().name(), Unless(id.empty(), id), RunsIn(request));
    for (const v1::Arm& arm : request.arms())
      RETURN_IF_ERROR(AddArm(db, study, arm, PauseAt(request.time_limit())));
    if (request.new_program()) {
      AcceptNewProgram(db, study);
      MarkProgram(db, study);
      LabelArms(db, study);
    }
  }
  v1::SubmitReply reply;
  reply.set_study(study);
  for (const int64_t run : RunsOfStudy(db, study)) reply.add_runs(run);
  return reply;
}

absl::StatusOr<std::vector<int64_t>> RunsToEdit(Sqlite& db, const v1::RunFilter& filter) {
  if ((filter.run() == 0) == (filter.study() == 0)) return BadInput("give either RUN or --study");
  RETURN_IF_ERROR(CheckExists(db, filter.run(), filter.study()));
  std::vector<int64_t> runs;
  for (auto row = db.Select("SELECT id FROM runs WHERE id = ? OR study_id = ? ORDER BY id",
                            filter.run(), filter.study());
       row.Next();) {
    runs.push_back(row.Integer(0));
  }
  if (runs.empty()) return absl::NotFoundError("the study has no runs");
  return runs;
}

absl::StatusOr<std::vector<int64_t>> ApplyEdit(Sqlite& db, const v1::EditRequest& request) {
  const v1::RunFilter& filter = request.filter();
  ASSIGN_OR_RETURN(std::vector<int64_t> runs, RunsToEdit(db, filter));
  if (request.has_repeats() && filter.study() == 0) return BadInput("--repeats: needs --study");
  if (request.has_repeats()) {
    if (request.new_program()) AcceptNewProgram(db, filter.study());
    return AddRepeats(db, filter.study(), request.repeats(), std::ssize(runs));
  }
  if (request.has_name()) RETURN_IF_ERROR(Rename(db, filter, request.name()));
  if (request.has_note()) RETURN_IF_ERROR(Annotate(db, filter, request.note()));
  if (request.erase()) DeleteRuns(db, runs);
  return runs;
}

}  // namespace neuromod
