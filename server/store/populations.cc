#include "server/store/populations.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "common/encodings/encoding.h"
#include "server/search/search.h"
#include "server/store/records.h"

namespace neuromod {
namespace {

constexpr int kMostGenerationsBehind = 128;

// The generation that stands in `individuals` for the latest; -1 if there is none.
int StoredGeneration(Sqlite& db, int64_t run) {
  return static_cast<int>(db.Integer(
      "SELECT coalesce((SELECT min(generation) FROM scores WHERE run_id = id), generations) - 1 "
      "FROM runs WHERE id = ?",
      run));
}

void WritePopulation(Sqlite& db, int64_t run, const Population& population) {
  const Brood& brood = *population.brood;
  const auto best = std::ranges::max_element(population.fitness) - population.fitness.begin();
  for (int i = 0; i < brood.size(); ++i) {
    std::optional<int> parent, mate;
    if (!brood.parents().empty()) parent = brood.parents()[i].parent;
    if (parent && brood.parents()[i].mate >= 0) mate = brood.parents()[i].mate;
    const Genome genome = brood.KeptEvery() == 1 || i == best ? brood.At(i) : "";
    db.Run("INSERT INTO individuals VALUES (?, ?, ?, ?, ?, ?, ?)", run, population.generation, i,
           population.fitness[i], parent, mate, Blob{genome});
  }
}

// Takes a stored population on through the generations in `scores`.
absl::Status Replay(Sqlite& db, int64_t run, Population& population) {
  ASSIGN_OR_RETURN(const v1::Spec spec, ReadSpec(db, run));
  ASSIGN_OR_RETURN(const std::shared_ptr<const Encoding> encoding, MakeEncoding(spec));
  ASSIGN_OR_RETURN(const auto search, MakeSearch(spec, encoding));
  std::vector<double>& fitness = population.fitness;
  absl::Status damaged = absl::DataLossError("its stored scores do not fit its stored population");
  if (std::ssize(fitness) != spec.evolution().population()) return damaged;
  RETURN_IF_ERROR(
      search->Load({population.generation, population.search_state, *population.brood->given()})
          .status());
  for (auto row =
           db.Select("SELECT generation, fitness FROM scores WHERE run_id = ? ORDER BY 1", run);
       row.Next();) {
    search->Tell(fitness);
    population.brood = search->Ask(++population.generation);
    const std::string packed = row.Bytes(1);
    if (row.Integer(0) != population.generation || population.brood->parents().empty() ||
        packed.size() != fitness.size() * sizeof(double)) {
      return damaged;
    }
    std::memcpy(fitness.data(), packed.data(), packed.size());
    if (!std::ranges::all_of(fitness, [](double score) { return std::isfinite(score); }))
      return damaged;
  }
  const int64_t generations = db.Integer("SELECT generations FROM runs WHERE id = ?", run);
  return population.generation + 1 == generations ? absl::OkStatus() : damaged;
}

}  // namespace

// Runs that go in step take turns.
bool MustBeWhole(int64_t run, const Population& population) {
  return population.brood->parents().empty() ||
         (population.generation + run * 79) % kMostGenerationsBehind == 0;
}

std::string PackScores(const Population& population) {
  return {reinterpret_cast<const char*>(population.fitness.data()),
          population.fitness.size() * sizeof(double)};
}

void WriteScores(Sqlite& db, int64_t run, int generation, const std::string& packed) {
  db.Run("INSERT INTO scores VALUES (?, ?, ?)", run, generation, Blob{packed});
}

void ReplacePopulation(Sqlite& db, int64_t run,
                       const std::vector<std::shared_ptr<const Population>>& populations) {
  const int superseded = StoredGeneration(db, run);
  const int64_t every =
      db.Integer("SELECT spec_json ->> '$.record.population_every' FROM runs WHERE id = ?", run);
  if (every == 0 || superseded % every != 0) {
    db.Run("DELETE FROM individuals WHERE run_id = ? AND generation = ?", run, superseded);
  }
  db.Run("DELETE FROM scores WHERE run_id = ?", run);
  for (const auto& population : populations) WritePopulation(db, run, *population);
  if (const std::string& state = populations.back()->search_state; !state.empty()) {
    db.Run("INSERT OR REPLACE INTO searches VALUES (?, ?)", run, Blob{state});
  }
}

bool IsBehind(Sqlite& db, int64_t run) {
  return db.Integer("SELECT 1 FROM scores WHERE run_id = ?", run) != 0;
}

void CatchUp(Sqlite& db, int64_t run) {
  if (!IsBehind(db, run)) return;
  if (const auto latest = LoadPopulation(db, run); latest.ok())
    ReplacePopulation(db, run, {*latest});
}

absl::StatusOr<std::shared_ptr<const Population>> LoadPopulation(Sqlite& db, int64_t run) {
  auto population = std::make_shared<Population>();
  population->generation = StoredGeneration(db, run);
  std::vector<Genome> genomes;
  for (auto row = db.Select("SELECT fitness, genome FROM main.individuals WHERE run_id = ? AND "
                            "generation = ? ORDER BY position",
                            run, population->generation);
       row.Next();) {
    population->fitness.push_back(row.Real(0));
    genomes.push_back(row.Bytes(1));
  }
  population->brood = std::make_shared<Brood>(std::move(genomes));
  if (auto row = db.Select("SELECT state FROM searches WHERE run_id = ?", run); row.Next()) {
    population->search_state = row.Bytes(0);
  }
  if (IsBehind(db, run)) RETURN_IF_ERROR(Replay(db, run, *population));
  if (auto row = db.Select(
          "SELECT lifetimes, actions FROM generations WHERE run_id = ? AND generation = ?", run,
          population->generation);
      row.Next()) {
    population->spent = {row.Integer(0), Unless(row.IsNull(1), row.Integer(1))};
  }
  return population;
}

}  // namespace neuromod
