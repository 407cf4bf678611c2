#ifndef NEUROMOD_SERVER_RUN_JOB_H_
#define NEUROMOD_SERVER_RUN_JOB_H_

// The lifetimes that a run needs before it can go on, and how they are cut into batches.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "common/rpc/lives.h"
#include "server/search/members.h"

namespace neuromod {

// Life k is lifetime k % lifetimes_each of individual order[k / lifetimes_each].
struct Job {
  struct Genomes {
    std::shared_ptr<const std::vector<Genome>> each;
  };
  struct Networks {
    std::shared_ptr<const std::vector<std::string>> each;  // Serialized.
  };
  // Workers breed the members of a generation from their parents.
  struct Children {
    std::shared_ptr<const Members> generation;
    // Whether a worker has kept the generation before. The order is then that of the positions.
    bool follows_kept = false;
  };
  // Workers draw them.
  struct Samples {
    std::shared_ptr<const v1::Sampling> sampling;
  };
  // One batch, with no `order` and no scores, that finds a scaling for this many inputs.
  struct Survey {
    int lifetimes = 0, scaled_inputs = 0;
    std::vector<Genome> genomes;  // As in v1::Survey.
  };

  std::string spec;  // Serialized.
  int64_t seed = 0;
  size_t kind = 0;  // The same for runs that differ only in their seeds, and so cost alike.
  v1::Purpose purpose = v1::FITNESS;
  int generation = 0;
  std::variant<Genomes, Networks, Children, Samples, Survey> individuals;
  std::vector<int> order;
  int lifetimes_each = 1;
  bool shared_lifetimes = false;
  int fewest_lives = 32;  // As BrainTraits::FewestLives.
  int group = 1;          // As TaskTraits::Group.
  int behaviours = 0;     // The measures that come back with each life of a generation.
  bool traced = false;    // Whether the first individual's trace and courses are wanted.
  std::string variant;    // Of test.variants.

  // The first lives, whose courses are wanted.
  int courses() const { return traced ? std::min(lifetimes_each, kMostCourses) : 0; }

  // Null unless the job is of that kind.
  const Children* children() const { return std::get_if<Children>(&individuals); }
  const Survey* survey() const { return std::get_if<Survey>(&individuals); }

  int lives() const {
    return survey() ? survey()->lifetimes : static_cast<int>(order.size()) * lifetimes_each;
  }
};

// Some lives of a job, one after another, for one thread of a worker.
struct Batch {
  int first = 0;
  int count = 0;
};

// The individuals that a batch touches, by their places in the job's order.
struct Places {
  int first = 0, count = 0;
};
Places IndividualsOf(const Job& job, Batch batch);

// How many lives from `first` on go in one batch: up to `wanted`, as far as they fit in one message
// each way, and at least 1. A survey and a group are never cut.
int LivesThatFit(const Job& job, int first, int wanted);

// All but its ids. `parents_from` is as Breeding.from_batch.
v1::Batch MessageFor(const Job& job, Batch batch, int64_t parents_from = 0);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_JOB_H_
