#include "tests/simulation/fleet.h"

#include "common/base/version.h"
#include "tests/support/fixtures.h"

namespace neuromod::simulation {

Fleet::~Fleet() {
  for (const Worker& worker : workers_) coordinator_.Drain(worker.id);
  while (!workers_.empty()) Leave(workers_.begin());
}

Fleet::Worker& Fleet::Join(const v1::Hello* again) {
  static const auto fingerprints = ExpectedFingerprints();
  Worker& worker = workers_.emplace_back();
  worker.hello.set_protocol(kProtocolVersion);
  worker.hello.set_threads(random_.Between(1, 3));
  worker.hello.set_instance(absl::StrCat(random_.Bits()));
  worker.hello.mutable_fingerprints()->insert(fingerprints.begin(), fingerprints.end());
  if (again != nullptr) worker.hello = *again;
  worker.id = test::Must(coordinator_.Join(worker.hello, [&worker](std::vector<Lease> leases) {
    // It is too late for a batch that is withdrawn: its answer comes all the same.
    for (Lease& lease : leases) {
      if (lease.job != nullptr) worker.batches.push_back(std::move(lease));
    }
  }));
  return worker;
}

void Fleet::Leave(Place worker) {
  coordinator_.Leave(worker->id);
  workers_.erase(worker);
}

v1::BatchResult Fleet::Compute(Worker& worker) {
  const auto lease =
      worker.batches.begin() + random_.Below(static_cast<int>(worker.batches.size()));
  if (lease->parents_from != 0 && random_.Chance(0.1))
    lease->parents_from = -1;  // It has forgotten.
  v1::BatchResult result = evaluator_.Compute(MessageFor(*lease));
  worker.batches.erase(lease);
  result.set_seconds(0.002 * result.scores_size());  // The real time would change the batches.
  if (worker.broken) result.set_error("its Python is broken");
  return result;
}

void Fleet::Answer(Place worker) {
  v1::Results results;
  do {
    *results.add_results() = Compute(*worker);
  } while (!worker->batches.empty() && random_.Chance(0.2));
  v1::Results again = results;
  // A stream loses a message only by breaking, and a real worker then connects again.
  bool connected = !worker->drops && coordinator_.Complete(worker->id, results).ok();
  if (connected && worker->repeats) connected = coordinator_.Complete(worker->id, again).ok();
  if (connected) return;
  tally_.message_faults += 1;
  const v1::Hello hello = worker->hello;
  Leave(worker);
  Join(&hello);
}

bool Fleet::Work(absl::Time now) {
  while (std::ranges::count(workers_, false, &Worker::broken) < 2) Join();
  std::vector<Place> ready;
  for (auto worker = workers_.begin(); worker != workers_.end(); ++worker) {
    if (!worker->batches.empty() && now >= worker->silent_until) ready.push_back(worker);
  }
  if (!ready.empty()) Answer(ready[random_.Below(static_cast<int>(ready.size()))]);
  return !ready.empty();
}

void Fleet::Disturb(absl::Time now) {
  if (workers_.empty()) return;
  const auto worker = std::next(workers_.begin(), random_.Below(static_cast<int>(workers_.size())));
  switch (random_.Below(6)) {
    case 0:
      worker->repeats = true;
      return;
    case 1:
      worker->drops = true;
      return;
    case 2:
      worker->silent_until = now + absl::Seconds(random_.Uniform(0, 3));
      tally_.message_faults += worker->batches.empty() ? 0 : 1;
      return;
    case 3:
      if (workers_.size() > 4) return;
      Join().broken = true;
      break;
    case 4:
      coordinator_.Drain(worker->id);
      [[fallthrough]];
    default:
      Leave(worker);
  }
  ++tally_.worker_faults;
}

}  // namespace neuromod::simulation
