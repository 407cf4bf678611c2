#include "server/store/programs.h"

#include "common/rpc/lives.h"
#include "common/text/json.h"
#include "server/store/records.h"

namespace neuromod {
namespace {

// The last generation of each of the arm's best runs, and then the generations before those.
constexpr char kWitnessesSql[] = R"sql(
WITH best_runs AS (
  SELECT runs.id, runs.generations, runs.program_from
  FROM runs AS own JOIN studies ON studies.id = own.study_id
  JOIN runs ON runs.study_id = own.study_id AND runs.submitted_arm = own.submitted_arm
  WHERE own.id = ?1 AND runs.program = studies.program AND runs.generations > runs.program_from
  ORDER BY runs.best DESC, runs.id LIMIT ?2)
SELECT * FROM (
  SELECT id, generation, best_position, best, best_genome
  FROM best_runs JOIN generations AS history ON run_id = id
  WHERE generation >= max(program_from, best_runs.generations - 64) AND length(best_genome) > 0
  ORDER BY best_runs.generations - generation, best DESC LIMIT ?2)
ORDER BY best)sql";

constexpr char kTestedRunSql[] = R"sql(
SELECT runs.id FROM runs AS own JOIN studies ON studies.id = own.study_id
JOIN runs ON runs.study_id = own.study_id AND runs.submitted_arm = own.submitted_arm
JOIN champions ON run_id = runs.id
WHERE own.id = ? AND runs.program = studies.program AND runs.state = 'done'
ORDER BY runs.test_score DESC, runs.id LIMIT 1)sql";

absl::StatusOr<v1::ExpectedProgram> ReadOwnProgram(Sqlite& db, int64_t run) {
  v1::ExpectedProgram program;
  auto digest = db.Select(
      "SELECT digest FROM runs JOIN programs USING (study_id) WHERE id = ? AND task_json = "
      "spec_json -> '$.task'",
      run);
  if (!digest.Next()) return program;
  program.set_digest(digest.Bytes(0));
  if (program.digest() == kUnrepeatable) return program;
  program.set_tested_run(db.Integer(kTestedRunSql, run));
  for (auto row = db.Select(kWitnessesSql, run, int{kMostWitnesses}); row.Next();) {
    ASSIGN_OR_RETURN(const v1::Spec spec, ReadSpec(db, row.Integer(0)));
    v1::ExpectedProgram::Witness& witness = *program.add_witnesses();
    program.set_last_witness(program.witnesses_size());
    witness.set_number(program.last_witness());
    witness.set_spec(spec.SerializeAsString());
    witness.set_generation(static_cast<int>(row.Integer(1)));
    witness.set_position(static_cast<int>(row.Integer(2)));
    witness.set_fitness(row.Real(3));
    witness.set_genome(row.Bytes(4));
  }
  return program;
}

}  // namespace

absl::StatusOr<v1::ExpectedProgram> ReadExpectedProgram(Sqlite& db, int64_t run) {
  const int64_t source = db.Integer(
      "SELECT source_run_id FROM runs JOIN studies ON studies.id = study_id WHERE runs.id = ? AND "
      "studies.program = 1",
      run);
  if (source == 0) return ReadOwnProgram(db, run);
  ASSIGN_OR_RETURN(const v1::Spec spec, ReadSpec(db, run));
  ASSIGN_OR_RETURN(const v1::Spec source_spec, ReadSpec(db, source));
  return ReadOwnProgram(db, ToJson(spec.task()) == ToJson(source_spec.task()) ? source : run);
}

void WriteProgram(Sqlite& db, int64_t run, const std::string& digest) {
  db.Run(
      "INSERT INTO programs SELECT study_id, spec_json -> '$.task', ?2 FROM runs WHERE id = ?1 "
      "ON CONFLICT DO UPDATE SET digest = ?2 WHERE ?2 = ?3",
      run, digest, kUnrepeatable);
}

void AcceptNewProgram(Sqlite& db, int64_t study) {
  db.Run("DELETE FROM programs WHERE study_id = ?", study);
  db.Run(
      "UPDATE studies SET program = 1 + max(program, (SELECT max(program) FROM runs WHERE study_id "
      "= ?1)) WHERE id = ?1",
      study);
}

void MarkProgram(Sqlite& db, int64_t study) {
  db.Run(R"sql(
UPDATE runs SET program = current, program_from = generations,
  program_label = iif(generations = 0, printf(', program %d', current),
                      printf('%s, program %d from generation %d', program_label, current, generations))
FROM (SELECT program AS current FROM studies WHERE id = ?1)
WHERE study_id = ?1 AND state IN ('queued', 'running') AND task LIKE '%:%' AND program != current)sql",
         study);
}

}  // namespace neuromod
