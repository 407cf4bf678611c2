#include "server/store/populations.h"

namespace neuromod {

void WriteCheckpoint(Sqlite& db, int64_t run, const PopulationRows& rows) {
  const int64_t before =
      db.Integer("SELECT max(generation) FROM individuals WHERE run_id = ?", run);
  const int64_t every =
      db.Integer("SELECT spec_json ->> '$.record.population_every' FROM runs WHERE id = ?", run);
  if (every == 0 || before % every != 0)
    db.Discard("DELETE FROM individuals WHERE run_id = ? AND generation = ?", run, before);
  db.Discard("DELETE FROM scores WHERE run_id = ?", run);
  for (int i = 0; i < std::ssize(rows.fitness); ++i) {
    std::optional<int> parent, mate;
    if (!rows.parents.empty()) parent = rows.parents[i].parent;
    if (parent && rows.parents[i].mate >= 0) mate = rows.parents[i].mate;
    db.Run("INSERT INTO individuals VALUES (?, ?, ?, ?, ?, ?, ?)", run, rows.generation, i,
           rows.fitness[i], parent, mate, Blob{rows.genomes[i]});
  }
  if (!rows.elites.empty()) db.Discard("DELETE FROM elites WHERE run_id = ?", run);
  for (const auto& [cell, elite, behaviour] : rows.elites) {
    db.Run("INSERT INTO elites VALUES (?, ?, ?, ?, ?, ?, ?)", run, cell, elite.fitness(),
           elite.evaluations(), elite.generation(), behaviour, Blob{elite.genome()});
  }
  if (!rows.search_state.empty())
    db.Run("INSERT OR REPLACE INTO searches VALUES (?, ?)", run, Blob{rows.search_state});
}

absl::Status ReadCheckpoint(Sqlite& db, int64_t run, Checkpoint& checkpoint) {
  const int64_t latest = db.Integer("SELECT generations - 1 FROM runs WHERE id = ?", run);
  const int64_t logged = db.Integer("SELECT count(*) FROM scores WHERE run_id = ?", run);
  auto population = std::make_shared<Population>();
  population->generation = static_cast<int>(latest - logged);
  for (auto row =
           db.Select("SELECT generation, fitness FROM scores WHERE run_id = ? ORDER BY 1", run);
       row.Next();) {
    checkpoint.log.push_back(row.Bytes(1));
    if (row.Integer(0) != population->generation + std::ssize(checkpoint.log))
      return absl::DataLossError("generations are missing from its stored scores");
  }
  std::vector<Genome> genomes;
  for (auto row = db.Select("SELECT fitness, genome FROM individuals WHERE run_id = ? AND "
                            "generation = ? ORDER BY position",
                            run, population->generation);
       row.Next();) {
    population->fitness.push_back(row.Real(0));
    genomes.push_back(row.Bytes(1));
  }
  population->members = std::make_shared<Members>(std::move(genomes));
  if (auto row = db.Select("SELECT state FROM searches WHERE run_id = ?", run); row.Next()) {
    population->search_state = row.Bytes(0);
  }
  if (auto row = db.Select(
          "SELECT lifetimes, actions FROM generations WHERE run_id = ? AND generation = ?", run,
          latest);
      row.Next()) {
    population->spent = {row.Integer(0), Unless(row.IsNull(1), row.Integer(1))};
  }
  population->reached_stop = db.Integer("SELECT reached_stop FROM runs WHERE id = ?", run) != 0;
  checkpoint.population = std::move(population);
  return absl::OkStatus();
}

}  // namespace neuromod
