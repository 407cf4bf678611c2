// A fleet that costs no processor: each stand-in has a connection of its own, speaks the protocol
// as a worker of one thread does, waits as long as a batch would take, and makes up its scores.
//   stand_ins ACCESS_FOLDER COUNT SECONDS_A_LIFE

#include <grpcpp/support/client_callback.h>

#include <cstdio>
#include <deque>
#include <list>
#include <map>

#include "common/base/version.h"
#include "common/numeric/random.h"
#include "common/platform/clock.h"
#include "common/platform/resources.h"
#include "common/rpc/channel.h"
#include "proto/fleet.grpc.pb.h"
#include "server/coordinator/vetting.h"
#include "tests/support/fixtures.h"
#include "worker/loop/outbox.h"

namespace neuromod {
namespace {

class StandIn;

// All that the stand-ins share. Its mutex guards them too.
struct Hall {
  double seconds_a_life = 0;
  absl::Mutex mutex;
  std::multimap<absl::Time, StandIn*> alarms;
  Random random{1};
};

class StandIn : public grpc::ClientBidiReactor<v1::WorkerMessage, v1::CoordinatorMessage> {
 public:
  StandIn(const Access& access, Hall& hall)
      : hall_(hall), connection_(Connect(access)), context_(connection_.NewContext()) {
    static const auto fingerprints = ExpectedFingerprints();
    v1::Hello& hello = *writes_.emplace_back().mutable_hello();
    hello.set_protocol(kProtocolVersion);
    hello.set_host("stand-in");
    hello.set_threads(1);
    hello.mutable_fingerprints()->insert(fingerprints.begin(), fingerprints.end());
    stub_->async()->Work(context_.get(), this);
    StartWrite(&writes_.front());
    StartRead(&read_);
    AddHold();
    StartCall();
  }

  void OnReadDone(bool ok) override {
    if (!ok) return RemoveHold();
    const absl::MutexLock lock(&hall_.mutex);
    const absl::Time now = SteadyNow();
    welcomed_ = true;
    for (v1::Batch& batch : *read_.mutable_bundle()->mutable_batches()) {
      free_at_ = std::max(free_at_, now) + absl::Seconds(hall_.seconds_a_life * batch.lives());
      hall_.alarms.emplace(free_at_, this);
      batches_.emplace_back(std::move(batch), now);
    }
    StartRead(&read_);
  }

  void OnWriteDone(bool /*ok*/) override {
    const absl::MutexLock lock(&hall_.mutex);
    writes_.pop_front();
    if (!writes_.empty()) StartWrite(&writes_.front());
  }

  void OnDone(const grpc::Status& end) override {
    std::fprintf(stderr, "a stand-in has lost its coordinator: %s\n", end.error_message().c_str());
    std::_Exit(1);
  }

  // Its oldest batch is done.
  void Answer(absl::Time now) {
    const auto& [batch, arrived] = batches_.front();
    v1::BatchResult result;
    result.set_id(batch.id());
    for (int i = 0; i < batch.lives(); ++i) result.add_scores(hall_.random.Uniform());
    const int individuals = std::max(batch.keys_size(), batch.breeding().parents_size());
    result.mutable_standard_neurons()->Resize(individuals, 1);
    result.mutable_modulatory_neurons()->Resize(individuals, 1);
    result.set_seconds(hall_.seconds_a_life * batch.lives());
    result.set_kept(batch.breeding().keep());
    outbox_.Add(std::move(result), arrived, now);
    batches_.pop_front();
    if (!outbox_.IsDue(batches_.size(), now)) return;
    writes_.push_back(outbox_.Take(now).value_or(v1::WorkerMessage()));
    if (writes_.size() == 1) StartWrite(&writes_.front());
  }

  bool welcomed() const { return welcomed_; }

 private:
  Hall& hall_;
  const Connection connection_;
  const std::unique_ptr<v1::Fleet::Stub> stub_ = v1::Fleet::NewStub(connection_.channel);
  const std::unique_ptr<grpc::ClientContext> context_;
  std::atomic<bool> welcomed_ = false;
  v1::CoordinatorMessage read_;
  std::list<v1::WorkerMessage> writes_;
  std::deque<std::pair<v1::Batch, absl::Time>> batches_;  // With when each arrived.
  absl::Time free_at_;
  Outbox outbox_{1};
};

[[noreturn]] void RunStandIns(const Access& access, int count, double seconds_a_life) {
  constexpr int kJoiningAtOnce = 50;
  Hall hall;
  hall.seconds_a_life = seconds_a_life;
  std::deque<StandIn> fleet;
  for (;; absl::SleepFor(absl::Milliseconds(1))) {
    while (std::ssize(fleet) < count &&
           (fleet.size() < kJoiningAtOnce || fleet[fleet.size() - kJoiningAtOnce].welcomed())) {
      fleet.emplace_back(access, hall);
    }
    const absl::MutexLock lock(&hall.mutex);
    for (const absl::Time now = SteadyNow();
         !hall.alarms.empty() && hall.alarms.begin()->first <= now;) {
      hall.alarms.extract(hall.alarms.begin()).mapped()->Answer(SteadyNow());
    }
  }
}

}  // namespace
}  // namespace neuromod

int main(int argc, char** argv) try {
  using namespace neuromod;  // NOLINT(google-build-using-namespace)
  if (argc != 4) throw std::invalid_argument("usage: stand_ins ACCESS_FOLDER COUNT SECONDS_A_LIFE");
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  RaiseFileLimit();
  RunStandIns(test::Must(ReadAccess(AccessPath(argv[1], Role::kWorker))), std::stoi(argv[2]),
              std::stod(argv[3]));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
