#include "server/store/copier.h"

#include <spdlog/spdlog.h>
#include <sqlite3.h>

#include <map>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/base/digest.h"
#include "common/spec/budget.h"
#include "common/spec/interface.h"
#include "common/text/json.h"
#include "server/store/arm_labels.h"
#include "server/store/records.h"
#include "server/store/schema.h"

namespace neuromod {
namespace {

// What a run says of other runs, by their ids in one database. 0 is none.
struct Links {
  static Links Of(Sqlite& db, int64_t run) {
    auto row = db.Select(
        "SELECT submitted_arm, source_run_id, spec_json ->> '$.evolution.seed_run' FROM runs WHERE "
        "id = ?",
        run);
    return row.Next() ? Links{row.Bytes(0), row.Integer(1), row.Integer(2)} : Links{};
  }
  bool operator<(const Links& other) const {
    return std::tie(arm, source_run, seed_run) <
           std::tie(other.arm, other.source_run, other.seed_run);
  }

  std::string arm;
  int64_t source_run = 0, seed_run = 0;
};

// How far a run has come.
struct Standing {
  static Standing Of(Sqlite& db, int64_t run) {
    auto row = db.Select(
        "SELECT generations, iif(reached_stop, generations, planned_generations), state = 'done', "
        "test_score IS NOT NULL FROM runs "
        "WHERE id = ?",
        run);
    if (!row.Next()) return {};
    return {row.Integer(0), row.Integer(1), row.Integer(2) != 0, row.Integer(3) != 0};
  }

  int64_t generations = 0, planned = 0;
  bool done = false, tested = false;
};

// A spec without what `extend` or a copy changes.
std::string EssenceOf(v1::Spec spec) {
  v1::EvolutionSpec& keys = *spec.mutable_evolution();
  keys.clear_generations();
  keys.clear_max_lifetimes();
  keys.clear_max_actions();
  keys.clear_stop_at();
  keys.clear_restart_every();
  keys.clear_seed_run();
  return Dump(ToJson(spec));
}

// "There" is in `from`, and "here" in `to`.
class Copier {
 public:
  Copier(Sqlite& from, Sqlite& to, std::optional<std::string> program_error)
      : from_(from), to_(to), program_error_(std::move(program_error)) {}

  absl::Status CopyStudy(int64_t study) {
    RETURN_IF_ERROR(CheckExists(from_, 0, study));
    const int64_t study_here = AddStudyRow(study);
    reply_.add_studies(study_here);
    RETURN_IF_ERROR(CopyPrograms(study, study_here));
    for (auto row = from_.Select("SELECT task, about_json FROM tasks WHERE study_id = ?", study);
         row.Next();)
      to_.Run("INSERT OR IGNORE INTO tasks VALUES (?, ?, ?)", study_here, row.Values(0));
    std::multimap<std::pair<std::string, int64_t>, int64_t> by_arm_and_seed;  // Runs here.
    for (auto row =
             to_.Select("SELECT submitted_arm, seed, id FROM runs WHERE study_id = ?", study_here);
         row.Next();) {
      by_arm_and_seed.insert({{row.Bytes(0), row.Integer(1)}, row.Integer(2)});
    }
    const std::vector<int64_t> runs = RunsOfStudy(from_, study);
    std::map<Links, Links> links_here;  // By those there, for arms that have runs on both sides.
    for (const int64_t run : runs) {
      if (const int64_t here = IdHere(run))
        links_here[Links::Of(from_, run)] = Links::Of(to_, here);
    }
    for (const int64_t run : runs) {
      ASSIGN_OR_RETURN(const v1::Spec spec, ReadSpec(from_, run));
      const Links there = Links::Of(from_, run);
      std::optional<Links> links;
      if (links_here.contains(there)) links = links_here[there];
      const std::string arm = links.value_or(there).arm;
      int64_t here = IdHere(run);
      for (auto [twin, end] = by_arm_and_seed.equal_range({arm, spec.seed()});
           here == 0 && twin != end; ++twin) {
        ASSIGN_OR_RETURN(const v1::Spec other, ReadSpec(to_, twin->second));
        if (EssenceOf(other) == EssenceOf(spec)) here = ids_[run] = twin->second;
      }
      ASSIGN_OR_RETURN(const bool wanted,
                       here == 0 ? absl::StatusOr<bool>(true) : IsLater(run, spec, here));
      if (!wanted) {
        reply_.set_known(reply_.known() + 1);
        continue;
      }
      if (here != 0) links = Links::Of(to_, here);
      copied_.push_back({study, run, links});
      ids_[run] = here == 0 ? AddRunRow(run, study_here) : UpdateRunRow(run, here);
      CopyRestOfRun(run, ProgramOf(TaskName(spec)).empty() ? std::nullopt : program_error_);
    }
    return absl::OkStatus();
  }

  // Only now is it known which of the runs that others name have come too.
  v1::ImportReply Finish() {
    for (const auto& [study, run, known] : copied_) {
      const Links links = known ? *known : Translate(study, Links::Of(from_, run));
      to_.Run(R"sql(
UPDATE runs SET submitted_arm = ?2, source_run_id = nullif(?3, 0),
  spec_json = json_patch(spec_json, patch), submitted_json = json_patch(submitted_json, patch)
FROM (SELECT json_object('evolution', json_object('seed_run', nullif(?4, 0))) AS patch)
WHERE id = ?1)sql",
              ids_[run], links.arm, links.source_run, links.seed_run);
    }
    for (const int64_t study : reply_.studies()) LabelArms(to_, study);
    reply_.set_added(std::ssize(copied_));
    return reply_;
  }

 private:
  struct Copied {
    int64_t study, run;          // There.
    std::optional<Links> links;  // Here, if it or its arm was here already.
  };

  // Returns the study's id here.
  int64_t AddStudyRow(int64_t study) {
    auto row = from_.Select(
        "SELECT origin, name, created_at, note, request_id, submitted_runs, program FROM studies "
        "WHERE id = ?",
        study);
    if (!row.Next()) return 0;
    if (const int64_t here = to_.Integer("SELECT id FROM studies WHERE origin = ?", row.Bytes(0)))
      return here;
    return to_.Integer(
        "INSERT INTO studies (origin, name, created_at, note, request_id, submitted_runs, program) "
        "VALUES "
        "(?, ?, ?, ?, nullif(?5, (SELECT request_id FROM studies WHERE request_id = ?5)), ?6, ?7) "
        "RETURNING id",
        row.Values(0));
  }

  absl::Status CopyPrograms(int64_t study, int64_t here) {
    for (auto row =
             from_.Select("SELECT task_json, digest FROM programs WHERE study_id = ?", study);
         row.Next();) {
      if (to_.Integer("SELECT 1 FROM programs WHERE study_id = ? AND task_json = ? AND digest != ?",
                      here, row.Bytes(0), row.Bytes(1)) != 0) {
        return BadInput(
            "the file's study ", study, " is study ", here,
            " here, but another program computed it, which gives other numbers. Nothing "
            "was imported; import the file into another database");
      }
      to_.Run("INSERT OR IGNORE INTO programs VALUES (?, ?, ?)", here, row.Values(0));
    }
    return absl::OkStatus();
  }

  // The id here of a run there; 0 if it is not here.
  int64_t IdHere(int64_t run) {
    if (ids_.contains(run)) return ids_[run];
    auto row = from_.Select("SELECT origin FROM runs WHERE id = ?", run);
    return row.Next() ? to_.Integer("SELECT id FROM runs WHERE origin = ?", row.Bytes(0)) : 0;
  }

  // Whether the run there has all that the one here has, and more.
  absl::StatusOr<bool> IsLater(int64_t run, const v1::Spec& spec, int64_t here) {
    ASSIGN_OR_RETURN(const v1::Spec spec_here, ReadSpec(to_, here));
    if (EssenceOf(spec) != EssenceOf(spec_here) || !HistoriesAgree(run, here)) {
      spdlog::warn("run {} has another history in the imported file, and is left as it is", here);
      return false;
    }
    const Standing theirs = Standing::Of(from_, run), ours = Standing::Of(to_, here);
    if (ours.tested && !theirs.done) return false;  // A champion gives way only to a later one.
    if (ours.planned > theirs.planned && !HasBudget(spec_here.evolution())) return false;
    return std::pair(theirs.generations, theirs.done) > std::pair(ours.generations, ours.done);
  }

  // In the generations that both have.
  bool HistoriesAgree(int64_t run, int64_t here) {
    static constexpr char kSql[] =
        "SELECT best, mean, best_genome FROM generations WHERE run_id = ? ORDER BY generation";
    for (auto theirs = from_.Select(kSql, run), ours = to_.Select(kSql, here);
         theirs.Next() && ours.Next();) {
      if (theirs.Real(0) != ours.Real(0) || theirs.Real(1) != ours.Real(1) ||
          theirs.Bytes(2) != ours.Bytes(2))
        return false;
    }
    return true;
  }

  // An analysis is labelled "run 4: ...", and a sweep of seeds "evolution.seed_run=4". A run that
  // is not here gets a name that is no run's id.
  Links Translate(int64_t study, const Links& there) {
    auto origin = from_.Select("SELECT origin FROM studies WHERE id = ?", study);
    const std::string salt = origin.Next() ? origin.Bytes(0) : "";
    const auto stand_in = [&](absl::string_view id) {
      return "x" + Sha256(absl::StrCat(salt, " ", id)).substr(0, 6);
    };
    Links here = {"", IdHere(there.source_run), IdHere(there.seed_run)};
    std::vector<std::string> parts = absl::StrSplit(there.arm, ", ");
    for (std::string& part : parts) {
      if (part != absl::StrCat("evolution.seed_run=", there.seed_run)) continue;
      part = "evolution.seed_run=" +
             (here.seed_run == 0 ? stand_in(part) : absl::StrCat(here.seed_run));
    }
    here.arm = absl::StrJoin(parts, ", ");
    const std::pair<std::string, std::string> halves =
        absl::StrSplit(here.arm, absl::MaxSplits(": ", 1));
    absl::string_view source = halves.first;
    if (int64_t id = 0; absl::ConsumePrefix(&source, "run ") && absl::SimpleAtoi(source, &id)) {
      here.arm.replace(0, halves.first.size(),
                       here.source_run == 0 ? "champion " + stand_in(source)
                                            : absl::StrCat("run ", here.source_run));
    }
    return here;
  }

  // A table's columns without some, and as many parameters from ?2 on. They are the columns of
  // `to`, so nothing in the other file becomes SQL.
  std::pair<std::string, std::string> Columns(const std::string& table,
                                              const std::set<std::string>& without) {
    std::vector<std::string> names, parameters;
    for (auto row = to_.Select("SELECT name FROM pragma_table_info(?)", table); row.Next();) {
      if (without.contains(row.Bytes(0))) continue;
      names.push_back(row.Bytes(0));
      parameters.push_back(absl::StrCat("?", names.size() + 1));
    }
    return {absl::StrJoin(names, ", "), absl::StrJoin(parameters, ", ")};
  }

  // Runs `sql` here for each row there of a table whose `key` is `run`, with `first` as ?1.
  void ForEachRow(const std::string& table, const std::string& columns, const char* key,
                  int64_t run, const std::string& sql, int64_t first) {
    if (columns.empty()) return;  // Writing has failed, and that error is the one to report.
    const char* write = to_.Keep(sql);
    for (auto row = from_.Select(
             from_.Keep(absl::StrCat("SELECT ", columns, " FROM ", table, " WHERE ", key, " = ?")),
             run);
         row.Next();) {
      to_.Run(write, first, row.Values(0));
    }
  }

  // These two return the run's id here.
  int64_t AddRunRow(int64_t run, int64_t study) {
    const auto [names, parameters] =
        Columns("runs", {"id", "study_id", "state", "error", "pause_at"});
    ForEachRow("runs", names, "id", run,
               absl::StrCat("INSERT INTO runs (study_id, state, ", names,
                            ") VALUES (?1, 'paused', ", parameters, ")"),
               study);
    return sqlite3_last_insert_rowid(to_.handle());
  }

  int64_t UpdateRunRow(int64_t run, int64_t here) {
    const auto [names, parameters] =
        Columns("runs", {"id", "study_id", "state", "error", "pause_at", "origin", "name", "note"});
    ForEachRow("runs", names, "id", run,
               absl::StrCat("UPDATE runs SET (", names, ") = (", parameters, ") WHERE id = ?1"),
               here);
    for (const char* table : kTablesOfRun)
      to_.Run(to_.Keep(absl::StrCat("DELETE FROM ", table, " WHERE run_id = ?")), here);
    return here;
  }

  // `error`, if given, replaces any that the run has.
  void CopyRestOfRun(int64_t run, const std::optional<std::string>& error) {
    const int64_t here = ids_[run];
    if (auto row = from_.Select("SELECT state, iif(error IS NULL, NULL, coalesce(?, error)), note "
                                "FROM runs WHERE id = ?",
                                error, run);
        row.Next()) {
      to_.Run(R"sql(
UPDATE runs SET error = ?3, note = coalesce(note, ?4), state = CASE
  WHEN ?2 IN ('done', 'failed', 'cancelled') THEN ?2
  WHEN state IN ('queued', 'running') THEN 'queued' ELSE 'paused' END
WHERE id = ?1)sql",
              here, row.Values(0));
    }
    for (const char* table : kTablesOfRun) {
      const auto [names, parameters] = Columns(table, {"run_id"});
      ForEachRow(table, names, "run_id", run,
                 absl::StrCat("INSERT INTO ", table, " (run_id, ", names, ") VALUES (?1, ",
                              parameters, ")"),
                 here);
    }
    for (auto row = from_.Select(
             "SELECT hash FROM datasets, runs WHERE id = ? AND instr(spec_json, hash)", run);
         row.Next();) {
      if (to_.Integer("SELECT count(*) FROM datasets WHERE hash = ?", row.Bytes(0)) > 0) continue;
      auto dataset = from_.Select("SELECT hash, bytes FROM datasets WHERE hash = ?", row.Bytes(0));
      if (dataset.Next()) to_.Run("INSERT INTO datasets VALUES (?, ?)", dataset.Values(0));
    }
  }

  Sqlite &from_, &to_;
  const std::optional<std::string> program_error_;
  std::map<int64_t, int64_t> ids_;  // Of runs there, and here.
  std::vector<Copied> copied_;
  v1::ImportReply reply_;
};

}  // namespace

absl::StatusOr<v1::ImportReply> CopyStudies(Sqlite& from, const std::vector<int64_t>& studies,
                                            Sqlite& to, std::optional<std::string> program_error) {
  Copier copier(from, to, std::move(program_error));
  for (const int64_t study : studies) RETURN_IF_ERROR(copier.CopyStudy(study));
  v1::ImportReply reply = copier.Finish();
  RETURN_IF_ERROR(from.TakeError());
  return reply;
}

}  // namespace neuromod
