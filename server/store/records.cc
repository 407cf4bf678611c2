#include "server/store/records.h"

#include <google/protobuf/util/json_util.h>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/rpc/lives.h"
#include "common/rpc/run_state.h"
#include "common/spec/resolve.h"
#include "common/text/bind.h"
#include "common/text/json.h"
#include "common/text/words.h"
#include "server/store/programs.h"

namespace neuromod {
namespace {

constexpr int kRunsInPage = 1000;

constexpr char kRunsSql[] = R"sql(
SELECT id, study_id, name, arm, seed, state, generations, planned_generations, runs.best, runs.mean,
  test_score, solved, top_test_score, optimum, compute_seconds, error, task, steps, source_run_id,
  reached_stop, lifetimes, actions, (
    SELECT 1 FROM programs WHERE task LIKE '%:%' AND programs.study_id = runs.study_id
    AND task_json = spec_json -> '$.task' AND digest = ?5), runs.note,
  (SELECT name FROM studies WHERE id = study_id),
  (SELECT substr(note, 1, 200) FROM studies WHERE id = study_id), chance
FROM runs LEFT JOIN generations AS last ON run_id = id AND generation = generations - 1
WHERE id > ?1 AND id <= ?2 AND ?3 IN (0, study_id) AND (NOT ?4 OR state IN ('queued', 'running'))
ORDER BY id)sql";

v1::ListRunsReply SelectRuns(Sqlite& db, const v1::ListRunsRequest& request) {
  const v1::RunFilter& filter = request.filter();
  // A range of ids spares SQLite a scan of every run.
  int64_t first = 0, last = INT64_MAX;
  if (filter.run() != 0) {
    first = last = filter.run();
  } else if (filter.study() != 0) {
    first = db.Integer("SELECT min(id) FROM runs WHERE study_id = ?", filter.study());
    last = db.Integer("SELECT max(id) FROM runs WHERE study_id = ?", filter.study());
  }
  v1::ListRunsReply reply;
  for (auto row = db.Select(kRunsSql, std::max(first - 1, request.after()), last, filter.study(),
                            int{filter.active()}, kUnrepeatable);
       row.Next();) {
    if (reply.runs_size() == kRunsInPage) {
      reply.set_more(true);
      break;
    }
    v1::RunStatus& run = *reply.add_runs();
    run.set_id(row.Integer(0));
    run.set_study(row.Integer(1));
    run.set_name(row.Bytes(2));
    run.set_arm(row.Bytes(3));
    run.set_seed(row.Integer(4));
    run.set_state(row.Bytes(5));
    run.set_generations(row.Integer(6));
    run.set_planned_generations(row.Integer(7));
    if (!row.IsNull(8)) run.set_best(row.Real(8));
    if (!row.IsNull(9)) run.set_mean(row.Real(9));
    if (!row.IsNull(10)) run.set_test_score(row.Real(10));
    if (!row.IsNull(11)) run.set_solved(row.Integer(11) != 0);
    if (!row.IsNull(12)) run.set_top_test_score(row.Real(12));
    if (!row.IsNull(13)) run.set_optimum(row.Real(13));
    run.set_compute_seconds(row.Real(14));
    run.set_error(row.Bytes(15));
    run.set_task(row.Bytes(16));
    run.set_steps(row.Integer(17));
    run.set_source_run(row.Integer(18));
    run.set_reached_stop(row.Integer(19) != 0);
    run.set_lifetimes(row.Integer(20));
    if (!row.IsNull(21) || run.generations() == 0) run.set_actions(row.Integer(21));
    run.set_note(row.Bytes(23));
    run.set_study_name(row.Bytes(24));
    run.set_study_note(row.Bytes(25));
    if (!row.IsNull(26)) run.set_chance(row.Real(26));
    if (!row.IsNull(22)) {
      run.set_warning(absl::StrCat("task ", ProgramOf(run.task()),
                                   " is not deterministic, so the same seed will not give these "
                                   "results again, and an edit of the task cannot be noticed; "
                                   "`neuromod check-task` finds the cause"));
    }
  }
  return reply;
}

absl::Status SetGenome(const std::string& genome, v1::RunDetail& detail) {
  detail.set_genome(genome);
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(detail.spec()));
  ASSIGN_OR_RETURN(const Network network, encoding->Decode(genome));
  *detail.mutable_network() = NameNetwork(network, InterfaceOf(detail.spec()));
  return absl::OkStatus();
}

absl::Status ReadBest(Sqlite& db, const v1::GetRunRequest& request, v1::RunDetail& detail) {
  const int64_t run = request.run();
  if (request.has_cell()) {
    auto row =
        db.Select("SELECT genome FROM elites WHERE run_id = ? AND cell = ?", run, request.cell());
    if (row.Next()) return SetGenome(row.Bytes(0), detail);
    return absl::NotFoundError(absl::StrCat("run ", run, " has no network in cell ", request.cell(),
                                            "; the table `elites` lists its cells"));
  }
  const int generations = detail.status().generations();
  const int generation = request.has_generation() ? request.generation() : generations - 1;
  if (request.has_generation() && (generation < 0 || generation >= generations)) {
    return absl::NotFoundError(absl::StrCat("run ", run, " has no generation ", generation,
                                            ": it has ", generations, ", counted from 0"));
  }
  if (auto row = db.Select("SELECT genome, network_json FROM champions WHERE run_id = ?1 UNION ALL "
                           "SELECT '', network_json FROM subjects WHERE run_id = ?1 AND test = 0",
                           run);
      !request.has_generation() && row.Next()) {
    detail.set_genome(row.Bytes(0));
    return BindJson(row.Bytes(1), "a stored network", *detail.mutable_network());
  }
  // The last generation up to that one whose best genome was kept.
  auto row = db.Select(R"sql(
SELECT iif(length(best_genome) > 0, best_genome, (SELECT genome FROM individuals
  WHERE run_id = ?1 AND generation = g.generation AND position = best_position)) AS kept, generation
FROM generations AS g WHERE run_id = ?1 AND generation <= ?2 AND kept IS NOT NULL
ORDER BY generation DESC LIMIT 1)sql",
                       run, generation);
  if (!row.Next()) return absl::OkStatus();
  if (request.has_generation() && row.Integer(1) != generation) {
    return absl::NotFoundError(absl::StrCat(
        "run ", run, " has genomes too large to keep in every generation; the last before ",
        generation, " that has one is ", row.Integer(1)));
  }
  return SetGenome(row.Bytes(0), detail);
}

void ReadTests(Sqlite& db, int64_t run, v1::RunDetail& detail) {
  for (auto row =
           db.Select("SELECT test, label, mean, sd FROM tests WHERE run_id = ? ORDER BY test", run);
       row.Next();) {
    v1::TestResult& test = *detail.add_tests();
    test.set_label(row.Bytes(1));
    test.set_mean(row.Real(2));
    test.set_sd(row.Real(3));
    for (auto measure = db.Select("SELECT name, value FROM measures WHERE run_id = ? AND test = ?",
                                  run, row.Integer(0));
         measure.Next();) {
      (*test.mutable_measures())[measure.Bytes(0)] = measure.Real(1);
    }
  }
}

absl::StatusOr<v1::Spec> SelectSpec(Sqlite& db, const char* sql, int64_t run) {
  auto row = db.Select(sql, run);
  if (!row.Next()) return absl::NotFoundError(absl::StrCat("there is no run ", run));
  const std::string source = absl::StrCat("the stored spec of run ", run);
  v1::Spec spec;
  RETURN_IF_ERROR(BindJson(row.Bytes(0), source, spec));
  RETURN_IF_ERROR(InContext(source, Resolve(spec)));
  return spec;
}

void ReadNotes(Sqlite& db, int64_t run, v1::RunDetail& detail) {
  // Only brain files and searches with a state of their own leave any, which spares the rest a
  // scan.
  if (!detail.spec().network().has_file() &&
      db.Integer("SELECT 1 FROM searches WHERE run_id = ?", run) == 0)
    return;
  for (auto row =
           db.Select("SELECT * FROM (SELECT generation, note FROM generations "
                     "WHERE run_id = ? AND note IS NOT NULL ORDER BY 1 DESC LIMIT 5) ORDER BY 1",
                     run);
       row.Next();) {
    detail.add_notes(absl::StrCat("after generation ", row.Integer(0), " ", row.Bytes(1)));
  }
  if (const int64_t outside =
          detail.spec().evolution().behaviour().empty()
              ? 0
              : db.Integer("SELECT sum(outside) FROM generations WHERE run_id = ?", run)) {
    detail.add_notes(
        absl::StrCat("in all generations, ", Count(outside, "individual"),
                     " had a measure outside its range, and went to a cell at the edge"));
  }
  if (auto row = db.Select(
          "SELECT champions.start, (SELECT count(*) FROM generations WHERE run_id = ?1 AND "
          "start = champions.start), generations FROM champions JOIN runs ON id = run_id "
          "WHERE run_id = ?1 AND start IS NOT NULL",
          run);
      row.Next() && row.Integer(1) < row.Integer(2)) {
    detail.add_notes(absl::StrCat("the race chose the start \"", row.Bytes(0), "\", which had ",
                                  row.Integer(1), " of the ", row.Integer(2), " generations"));
  }
  if (detail.notes().empty()) return;
  const int64_t blown_up =
      db.Integer("SELECT sum(blown_up) FROM generations WHERE run_id = ?", run);
  if (blown_up > 0)
    detail.add_notes(
        absl::StrCat("in all generations, ", Count(blown_up, "individual"), " blew up"));
}

}  // namespace

absl::Status CheckExists(Sqlite& db, int64_t run, int64_t study) {
  const auto missing = [](const char* what, int64_t id, int64_t last) {
    return absl::NotFoundError(
        absl::StrCat("there is no ", what, " ", id, "; ",
                     last == 0 ? "there are none yet" : absl::StrCat("the last is ", last)));
  };
  if (run != 0 && db.Integer("SELECT count(*) FROM runs WHERE id = ?", run) == 0) {
    return missing("run", run, db.Integer("SELECT max(id) FROM runs"));
  }
  if (study != 0 && db.Integer("SELECT count(*) FROM studies WHERE id = ?", study) == 0) {
    return missing("study", study, db.Integer("SELECT max(id) FROM studies"));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::Spec> ReadSpec(Sqlite& db, int64_t run) {
  return SelectSpec(db, "SELECT spec_json FROM runs WHERE id = ?", run);
}

absl::StatusOr<v1::Spec> ReadSubmittedSpec(Sqlite& db, int64_t run) {
  return SelectSpec(db, "SELECT coalesce(submitted_json, spec_json) FROM runs WHERE id = ?", run);
}

absl::StatusOr<v1::ListRunsReply> ReadRuns(Sqlite& db, const v1::ListRunsRequest& request) {
  v1::ListRunsReply reply;
  RETURN_IF_ERROR(db.Read([&] {
    reply = SelectRuns(db, request);
    return CheckExists(db, request.filter().run(), request.filter().study());
  }));
  return reply;
}

absl::StatusOr<v1::RunDetail> ReadRun(Sqlite& db, const v1::GetRunRequest& request) {
  v1::RunDetail detail;
  const int64_t run = request.run();
  RETURN_IF_ERROR(db.Read([&] {
    RETURN_IF_ERROR(CheckExists(db, run, 0));
    ASSIGN_OR_RETURN(*detail.mutable_spec(), ReadSpec(db, run));
    v1::ListRunsRequest one;
    one.mutable_filter()->set_run(run);
    const v1::ListRunsReply page = SelectRuns(db, one);
    if (page.runs_size() == 1) *detail.mutable_status() = page.runs(0);
    ReadTests(db, run, detail);
    for (auto row = db.Select(
             "SELECT from_generation, fingerprint, version FROM builds WHERE run_id = ? ORDER BY 1",
             run);
         row.Next();) {
      v1::RunDetail::Build& build = *detail.add_builds();
      build.set_from_generation(row.Integer(0));
      build.set_fingerprint(row.Bytes(1));
      build.set_version(row.Bytes(2));
    }
    if (!detail.tests().empty() && StateOf(detail.status()) != RunState::kDone) {
      detail.add_notes("its champion and its test are those from before it was extended");
    }
    ReadNotes(db, run, detail);
    if (auto row = db.Select("SELECT about_json FROM tasks WHERE study_id = ? AND task = ? AND "
                             "json_valid(about_json) AND (SELECT max(length(fullkey)) FROM "
                             "json_tree(about_json)) < 1000",
                             detail.status().study(), detail.status().task());
        row.Next())
      detail.set_task_json(Dump(Json::parse(row.Bytes(0), nullptr, false)));
    if (auto row = db.Select("SELECT trace_json FROM traces WHERE run_id = ?", run);
        request.trace() && row.Next() &&
        !google::protobuf::util::JsonStringToMessage(row.Bytes(0), detail.mutable_trace()).ok()) {
      return absl::DataLossError(absl::StrCat("the stored trace of run ", run, " is damaged"));
    }
    if (request.program()) {
      ASSIGN_OR_RETURN(*detail.mutable_program(), ReadExpectedProgram(db, run));
    }
    return ReadBest(db, request, detail);
  }));
  return detail;
}

absl::StatusOr<std::string> ReadDataset(Sqlite& db, const std::string& hash) {
  if (auto row = db.Select("SELECT bytes FROM datasets WHERE hash = ?", hash); row.Next()) {
    return row.Bytes(0);
  }
  RETURN_IF_ERROR(db.TakeError());
  return absl::NotFoundError(absl::StrCat("the database holds no data set ", hash.substr(0, 80)));
}

std::vector<int64_t> RunsOfStudy(Sqlite& db, int64_t study) {
  std::vector<int64_t> runs;
  for (auto row = db.Select("SELECT id FROM runs WHERE study_id = ? ORDER BY id", study);
       row.Next();)
    runs.push_back(row.Integer(0));
  return runs;
}

absl::StatusOr<std::map<std::string, int64_t>> CountRuns(Sqlite& db) {
  std::map<std::string, int64_t> counts;
  for (auto row = db.Select("SELECT state, count(*) FROM runs GROUP BY state"); row.Next();) {
    counts[row.Bytes(0)] = row.Integer(1);
  }
  RETURN_IF_ERROR(db.TakeError());
  return counts;
}

absl::StatusOr<std::vector<v1::Subject>> ReadSubjects(Sqlite& db, int64_t run) {
  std::vector<v1::Subject> subjects;
  for (auto row = db.Select(
           "SELECT label, network_json FROM subjects WHERE run_id = ? ORDER BY test", run);
       row.Next();) {
    v1::Subject& subject = subjects.emplace_back();
    subject.set_label(row.Bytes(0));
    RETURN_IF_ERROR(BindJson(row.Bytes(1), "a stored network", *subject.mutable_network()));
  }
  return subjects;
}

}  // namespace neuromod
