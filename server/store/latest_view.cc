#include "server/store/latest_view.h"

#include <sqlite3.h>

#include <map>

#include "server/store/populations.h"

namespace neuromod {
namespace {

constexpr size_t kReplaysKept = 16;

// The stored generation lends the latest its positions.
constexpr char kLatestViewSql[] = R"sql(
PRAGMA query_only = OFF;
CREATE TEMP TABLE runs_behind (run INTEGER PRIMARY KEY, stored INTEGER, latest INTEGER, kept);
INSERT INTO runs_behind SELECT run_id, stored, latest,
  stored % (spec_json ->> '$.record.population_every') IS 0
FROM (SELECT run_id, min(generation) - 1 AS stored, max(generation) AS latest FROM scores GROUP BY 1)
JOIN runs ON id = run_id;
CREATE TEMP VIEW individuals AS
SELECT * FROM main.individuals
WHERE generation IS NOT (SELECT stored FROM runs_behind WHERE run = run_id AND NOT kept)
UNION ALL SELECT run_id, latest, position, CAST(latest_member(run, position, 'f') AS REAL),
  CAST(latest_member(run, position, 'p') AS INTEGER),
  CAST(latest_member(run, position, 'm') AS INTEGER), CAST(latest_member(run, position, 'g') AS BLOB)
FROM runs_behind CROSS JOIN main.individuals ON run_id = run AND generation = stored;
PRAGMA query_only = ON;
)sql";

struct Replays {
  Sqlite& db;
  std::map<int64_t, std::shared_ptr<const Population>> by_run = {};

  absl::StatusOr<const Population*> Of(int64_t run) {
    if (!by_run.contains(run)) {
      ASSIGN_OR_RETURN(auto population, LoadPopulation(db, run));
      if (by_run.size() == kReplaysKept) by_run.clear();
      by_run[run] = std::move(population);
    }
    return by_run[run].get();
  }
};

// latest_member(run, position, the first letter of a column)
void LatestMember(sqlite3_context* result, int /*count*/, sqlite3_value** arguments) {
  const int64_t run = sqlite3_value_int64(arguments[0]);
  const auto population = static_cast<Replays*>(sqlite3_user_data(result))->Of(run);
  if (!population.ok()) {
    const std::string cause = absl::StrCat("run ", run, ": ", population.status().message());
    return sqlite3_result_error(result, cause.c_str(), -1);
  }
  const Brood& brood = *(*population)->brood;
  const int position = sqlite3_value_int(arguments[1]);
  const unsigned char* column = sqlite3_value_text(arguments[2]);
  if (column == nullptr || position < 0 || position >= std::ssize(brood.parents())) return;
  const Parentage& from = brood.parents()[position];
  if (*column == 'f') sqlite3_result_double(result, (*population)->fitness[position]);
  if (*column == 'p') sqlite3_result_int(result, from.parent);
  if (*column == 'm' && from.mate >= 0) sqlite3_result_int(result, from.mate);
  if (*column != 'g') return;
  const Genome genome = brood.At(position);
  sqlite3_result_blob64(result, genome.data(), genome.size(), SQLITE_TRANSIENT);
}

}  // namespace

absl::Status ShowLatestIndividuals(Sqlite& db) {
  db.Script("BEGIN");
  if (db.Integer("SELECT 1 FROM scores") != 0) {
    sqlite3_create_function_v2(db.handle(), "latest_member", 3, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                               new Replays{db}, LatestMember, nullptr, nullptr,
                               [](void* replays) { delete static_cast<Replays*>(replays); });
    db.Script(kLatestViewSql);
  }
  return db.TakeError();
}

}  // namespace neuromod
