#include "server/store/schema.h"

#include <array>

#include "server/store/arm_labels.h"
#include "server/store/side_files.h"

namespace neuromod {
namespace {

constexpr int kApplicationId = 0x4E4D4F44;  // "NMOD"

// Script i takes a database from format i to i + 1. One that has been released never changes.
// docs/database.md describes the tables.
constexpr std::array kMigrations = {R"sql(
CREATE TABLE studies (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT NOT NULL,
  request_id TEXT UNIQUE,
  created_at TEXT NOT NULL DEFAULT (datetime()));
CREATE TABLE runs (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  study_id INTEGER NOT NULL REFERENCES studies,
  name TEXT NOT NULL,
  arm TEXT NOT NULL,
  task TEXT NOT NULL,
  seed INTEGER NOT NULL,
  state TEXT NOT NULL DEFAULT 'queued',
  generations INTEGER NOT NULL DEFAULT 0,
  planned_generations INTEGER NOT NULL,
  reached_stop INTEGER NOT NULL DEFAULT 0,
  best REAL,
  mean REAL,
  test_score REAL,
  top_test_score REAL,
  solved INTEGER,
  solved_score REAL,
  optimum REAL,
  compute_seconds REAL NOT NULL DEFAULT 0,
  steps INTEGER NOT NULL DEFAULT 0,
  error TEXT,
  source_run_id INTEGER REFERENCES runs,
  finished_at TEXT,
  version TEXT NOT NULL,
  spec_json TEXT NOT NULL);
CREATE INDEX runs_by_study ON runs (study_id);
CREATE TABLE generations (
  run_id INTEGER NOT NULL REFERENCES runs,
  generation INTEGER NOT NULL,
  best REAL NOT NULL,
  mean REAL NOT NULL,
  sd REAL NOT NULL,
  standard_neurons REAL NOT NULL,
  modulatory_neurons REAL NOT NULL,
  best_position INTEGER NOT NULL,
  best_genome BLOB NOT NULL,
  PRIMARY KEY (run_id, generation));
CREATE TABLE individuals (
  run_id INTEGER NOT NULL REFERENCES runs,
  generation INTEGER NOT NULL,
  position INTEGER NOT NULL,
  fitness REAL NOT NULL,
  parent INTEGER,
  mate INTEGER,
  genome BLOB NOT NULL,
  PRIMARY KEY (run_id, generation, position));
CREATE TABLE champions (
  run_id INTEGER PRIMARY KEY REFERENCES runs,
  position INTEGER NOT NULL,
  network_json TEXT NOT NULL,
  genome BLOB NOT NULL);
CREATE TABLE subjects (
  run_id INTEGER NOT NULL REFERENCES runs,
  test INTEGER NOT NULL,
  label TEXT NOT NULL,
  network_json TEXT NOT NULL,
  PRIMARY KEY (run_id, test));
CREATE TABLE tests (
  run_id INTEGER NOT NULL REFERENCES runs,
  test INTEGER NOT NULL,
  label TEXT NOT NULL,
  mean REAL NOT NULL,
  sd REAL NOT NULL,
  PRIMARY KEY (run_id, test)) WITHOUT ROWID;
CREATE TABLE measures (
  run_id INTEGER NOT NULL REFERENCES runs,
  test INTEGER NOT NULL,
  name TEXT NOT NULL,
  value REAL,
  PRIMARY KEY (run_id, test, name)) WITHOUT ROWID;
CREATE TABLE traces (
  run_id INTEGER PRIMARY KEY REFERENCES runs,
  trace_json TEXT NOT NULL);
CREATE TABLE builds (
  run_id INTEGER NOT NULL REFERENCES runs,
  from_generation INTEGER NOT NULL,
  fingerprint TEXT NOT NULL,
  version TEXT NOT NULL,
  PRIMARY KEY (run_id, from_generation)) WITHOUT ROWID;
CREATE TABLE datasets (
  hash TEXT PRIMARY KEY,
  bytes BLOB NOT NULL);
)sql",
                                    R"sql(
ALTER TABLE studies ADD COLUMN note TEXT;
ALTER TABLE studies ADD COLUMN origin TEXT;
UPDATE studies SET origin = printf('%s %s %d', request_id, created_at, id);
CREATE UNIQUE INDEX studies_by_origin ON studies (origin);
ALTER TABLE runs ADD COLUMN pause_at REAL;
ALTER TABLE runs ADD COLUMN note TEXT;
ALTER TABLE runs ADD COLUMN origin TEXT;
UPDATE runs SET origin = (SELECT origin FROM studies WHERE id = study_id) || ' ' || id;
CREATE UNIQUE INDEX runs_by_origin ON runs (origin);
ALTER TABLE generations ADD COLUMN lifetimes INTEGER;
ALTER TABLE generations ADD COLUMN actions INTEGER;
ALTER TABLE generations ADD COLUMN note TEXT;
UPDATE generations SET lifetimes = (generation + 1) * per_generation FROM (
  SELECT id, (spec_json ->> '$.evolution.population') * (spec_json ->> '$.evolution.lifetimes') AS per_generation
  FROM runs) WHERE id = run_id;
CREATE TABLE searches (
  run_id INTEGER PRIMARY KEY REFERENCES runs,
  state BLOB NOT NULL);
CREATE TABLE scores (
  run_id INTEGER NOT NULL REFERENCES runs,
  generation INTEGER NOT NULL,
  fitness BLOB NOT NULL,
  PRIMARY KEY (run_id, generation));
CREATE TABLE programs (
  study_id INTEGER NOT NULL REFERENCES studies,
  task_json TEXT NOT NULL,
  digest TEXT NOT NULL,
  PRIMARY KEY (study_id, task_json));
CREATE TABLE upkeep (log_needed INTEGER NOT NULL);
INSERT INTO upkeep VALUES (0);
)sql",
                                    R"sql(
ALTER TABLE studies ADD COLUMN submitted_runs INTEGER;
ALTER TABLE runs ADD COLUMN extended_by INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD COLUMN submitted_json TEXT;
ALTER TABLE runs ADD COLUMN submitted_arm TEXT NOT NULL DEFAULT '';
-- Earlier releases left an analysis the label that it had in the database that it came from.
UPDATE runs SET submitted_arm = iif(planned_generations > 0 OR arm NOT GLOB 'run [0-9]*: *', arm,
  coalesce('run ' || source_run_id || substr(arm, instr(arm, ':')), 'champion x' || substr(arm, 5)));
ALTER TABLE upkeep ADD COLUMN stamp TEXT;
ALTER TABLE studies ADD COLUMN program INTEGER NOT NULL DEFAULT 1;
ALTER TABLE runs ADD COLUMN program INTEGER NOT NULL DEFAULT 1;
ALTER TABLE runs ADD COLUMN program_from INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD COLUMN program_label TEXT NOT NULL DEFAULT '';
ALTER TABLE runs ADD COLUMN chance REAL;
ALTER TABLE generations ADD COLUMN blown_up INTEGER NOT NULL DEFAULT 0;
ALTER TABLE generations ADD COLUMN coverage REAL;
ALTER TABLE generations ADD COLUMN qd_score REAL;
ALTER TABLE generations ADD COLUMN outside INTEGER;
ALTER TABLE generations ADD COLUMN start TEXT;
ALTER TABLE generations ADD COLUMN leads INTEGER NOT NULL DEFAULT 1;
ALTER TABLE champions ADD COLUMN start TEXT;
CREATE TABLE curves (
  run_id INTEGER NOT NULL REFERENCES runs,
  event TEXT NOT NULL,
  position INTEGER NOT NULL,
  unit TEXT NOT NULL,
  parts INTEGER NOT NULL,
  lifetimes INTEGER NOT NULL,
  mean REAL NOT NULL,
  low REAL,
  high REAL,
  PRIMARY KEY (run_id, event, position)) WITHOUT ROWID;
CREATE TABLE elites (
  run_id INTEGER NOT NULL REFERENCES runs,
  cell INTEGER NOT NULL,
  fitness REAL NOT NULL,
  evaluations INTEGER NOT NULL,
  generation INTEGER NOT NULL,
  behaviour_json TEXT NOT NULL,
  genome BLOB NOT NULL,
  PRIMARY KEY (run_id, cell));
CREATE TABLE formulas (
  run_id INTEGER NOT NULL REFERENCES runs,
  length INTEGER NOT NULL,
  score REAL NOT NULL,
  champion INTEGER NOT NULL,
  formulas_json TEXT NOT NULL,
  PRIMARY KEY (run_id, length)) WITHOUT ROWID;
CREATE TABLE tasks (
  study_id INTEGER NOT NULL REFERENCES studies,
  task TEXT NOT NULL,
  about_json TEXT NOT NULL,
  PRIMARY KEY (study_id, task));
-- Stored runs get the values of the new keys that they were computed with.
UPDATE runs SET spec_json = json_set(spec_json, '$.task.external.score', 'sum',
  '$.task.external.reuse', json('true'), '$.task.external.protocol', 2) WHERE task LIKE '%:%';
UPDATE programs SET task_json = json_set(task_json, '$.external.score', 'sum',
  '$.external.reuse', json('true'), '$.external.protocol', 2) WHERE task_json -> '$.external' NOT NULL;
UPDATE runs SET spec_json = json_set(spec_json, '$.network.layered.survey_every', 0)
  WHERE spec_json -> '$.network.layered' NOT NULL;
UPDATE runs SET spec_json = json_set(spec_json, '$.genome.layered.gain', json('false'))
  WHERE spec_json -> '$.genome.layered' NOT NULL;
UPDATE runs SET spec_json = json_set(spec_json, '$.evolution.stop_lifetimes', 0)
  WHERE spec_json -> '$.evolution.stop_at' NOT NULL;
)sql"};
constexpr int kFormat = kMigrations.size();

}  // namespace

absl::StatusOr<int> FormatOf(Sqlite& db, const std::string& path) {
  const int64_t id = db.Integer("PRAGMA application_id");
  const int64_t format = db.Integer("PRAGMA user_version");
  const bool blank = id == 0 && db.Integer("SELECT count(*) FROM sqlite_schema") == 0;
  const absl::Status error = db.TakeError();
  if (absl::IsInvalidArgument(error)) {
    return BadInput(error.message(), "; it is not a neuromod database, or it is damaged");
  }
  RETURN_IF_ERROR(error);
  if (blank) return 0;
  if (id != kApplicationId || format < 1) return BadInput(path, ": not a neuromod database");
  if (format > kFormat) {
    return BadInput(path, ": written by a newer release (format ", format,
                    "; this one reads up to ", kFormat, "); upgrade neuromod");
  }
  return static_cast<int>(format);
}

bool IsOld(int format) { return format < kFormat; }

void Migrate(Sqlite& db, int format) {
  if (!IsOld(format)) return;
  for (int from = format; from < kFormat; ++from) db.Script(kMigrations[from]);
  db.Script(absl::StrCat("PRAGMA application_id = ", kApplicationId,
                         "; PRAGMA user_version = ", kFormat));
  StampAfresh(db);
  for (auto row = db.Select("SELECT id FROM studies"); row.Next();) LabelArms(db, row.Integer(0));
}

}  // namespace neuromod
