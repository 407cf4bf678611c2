#include "server/scheduler/scheduler.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/numeric/random.h"

namespace neuromod {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;

std::shared_ptr<Job> JobOfLives(int individuals, int lifetimes_each = 1) {
  auto job = std::make_shared<Job>();
  job->individuals = Job::Genomes{std::make_shared<std::vector<Genome>>(individuals, "genome")};
  job->order.resize(individuals);
  std::iota(job->order.begin(), job->order.end(), 0);
  job->lifetimes_each = lifetimes_each;
  return job;
}

// Each life scores its own number, and each counts one step.
v1::BatchResult ResultOfLease(const Lease& lease, double seconds_a_life = 1e-3) {
  v1::BatchResult result;
  result.set_id(lease.id);
  for (int i = 0; i < lease.batch.count; ++i) result.add_scores(lease.batch.first + i);
  const int individuals = MessageFor(*lease.job, lease.batch).keys_size();
  result.mutable_standard_neurons()->Resize(individuals, 1);
  result.mutable_modulatory_neurons()->Resize(individuals, 0);
  result.set_steps(lease.batch.count);
  result.set_seconds(seconds_a_life * lease.batch.count);
  return result;
}

void ExpectEachLifeOnce(const JobEnd& end) {
  ASSERT_TRUE(end.status.ok()) << end.status;
  const JobResult result = end.Join();
  std::vector<double> expected(result.scores.size());
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(result.scores, expected);
  EXPECT_EQ(result.steps, std::ssize(expected));
}

// A scheduler, a clock, and what each worker has been told.
class SchedulerTest : public ::testing::Test {
 protected:
  struct Hand {
    std::deque<Lease> batches;
    std::set<int64_t> dropped;
    double seconds_a_life = 0;
    absl::Time free_at;
    int last_lives = 0;
  };

  int64_t Join(double seconds_a_life = 1e-3, int threads = 1, const std::string& task = "maze") {
    v1::Hello hello;
    hello.set_host("node");
    hello.set_threads(threads);
    const int64_t worker = scheduler_.Join(hello, {task}, now_);
    hands_[worker] = {{}, {}, seconds_a_life, now_};
    Deliver();
    return worker;
  }

  void Kill(int64_t worker) {
    hands_.erase(worker);
    scheduler_.Leave(worker, now_);
    Deliver();
  }

  void Offer(int64_t run, int64_t study, std::shared_ptr<const Job> job) {
    if (!scheduler_.Has(run)) scheduler_.Enqueue(run, study, "maze", 1);
    if (programs_) scheduler_.ExpectProgram(run, "", {});
    scheduler_.Offer(run, std::move(job));
    Deliver();
  }

  void Deliver() {
    for (const Lease& lease : scheduler_.TakeLeases(now_)) {
      Hand& hand = hands_.at(lease.worker);
      if (lease.job == nullptr) {
        hand.dropped.insert(lease.id);
        continue;
      }
      if (hand.batches.empty()) hand.free_at = std::max(hand.free_at, now_);
      hand.batches.push_back(lease);
      arrivals_[lease.id] = now_;
    }
    for (JobEnd& end : scheduler_.TakeEnds()) ends_.push_back(std::move(end));
  }

  // Answers a worker's oldest batch, with a result that `spoil` may change.
  absl::Status Answer(int64_t worker, void (*spoil)(v1::BatchResult&) = nullptr) {
    Hand& hand = hands_.at(worker);
    const Lease lease = hand.batches.front();
    v1::BatchResult result = ResultOfLease(lease, hand.seconds_a_life);
    result.set_turnaround(absl::ToDoubleSeconds(now_ - arrivals_.at(lease.id)) - round_trip_);
    if (spoil != nullptr) spoil(result);
    seconds_[lease.run] += result.seconds();
    hand.last_lives = lease.batch.count;
    hand.batches.pop_front();
    const absl::Status fit = CheckResult(*lease.job, lease.batch, result);
    absl::Status status = scheduler_.Complete(worker, result, fit, now_);
    if (!status.ok()) scheduler_.Drain(worker);
    Deliver();
    return status;
  }

  // Time passes, and no worker answers.
  void Wait(double seconds) {
    now_ += absl::Seconds(seconds);
    scheduler_.Tick(now_, load_);
    Deliver();
  }

  // Time passes, and each worker computes one batch after another at its own speed.
  void Compute(double seconds) {
    for (const absl::Time end = now_ + absl::Seconds(seconds); now_ < end; Wait(0.005)) {
      for (auto& [worker, hand] : hands_) {
        while (!hand.batches.empty()) {
          const absl::Time done =
              hand.free_at + absl::Seconds(hand.seconds_a_life * hand.batches[0].batch.count);
          if (done > now_) break;
          hand.free_at = done;
          ASSERT_TRUE(Answer(worker).ok());
        }
      }
    }
  }

  size_t Held(int64_t worker) { return hands_.at(worker).batches.size(); }

  // Runs from `first` to `last` of a study, each with a job that is one batch of a millisecond.
  void OfferSmallJobs(int64_t first, int64_t last, int64_t study = 1) {
    for (int64_t run = first; run <= last; ++run) Offer(run, study, JobOfLives(1));
  }

  // How many of study 1's runs are admitted, if it has this many in all. The new ones go again.
  int Admitted(int unfinished, int under_way) {
    for (int run = under_way; run < unfinished; ++run) scheduler_.Enqueue(1000 + run, 1, "maze", 1);
    int admitted = under_way;
    for (std::vector<int64_t> runs; !(runs = scheduler_.Admit([](int) { return true; })).empty();) {
      for (const int64_t run : runs) scheduler_.Offer(run, JobOfLives(1));
      admitted += static_cast<int>(runs.size());
    }
    for (int run = under_way; run < unfinished; ++run) scheduler_.Remove(1000 + run);
    return admitted;
  }

  bool programs_ = false;  // Whether the jobs that are offered need one.
  double round_trip_ = 0, load_ = 0;
  std::map<int64_t, absl::Time> arrivals_;  // By lease.
  Scheduler scheduler_;
  absl::Time now_ = absl::UnixEpoch();
  std::map<int64_t, Hand> hands_;
  std::vector<JobEnd> ends_;
  std::map<int64_t, double> seconds_;  // Spent on each run.
};

TEST_F(SchedulerTest, EachThreadHasABatchInHandAndOneWaitingAndAWorkerAQuarterOfASecond) {
  const int64_t small = Join(1e-3, 1), large = Join(1e-3, 8), other = Join(1e-3, 1, "bee");
  Offer(1, 1, JobOfLives(10000));
  EXPECT_NEAR(Held(small), 5, 1) << "of 50 ms each, until they are measured";
  EXPECT_EQ(Held(large), 16);
  EXPECT_EQ(Held(other), 0);
  EXPECT_EQ(scheduler_.Threads("maze"), 9);
}

TEST_F(SchedulerTest, StudiesShareTheFleetEquallyWhateverTheirRuns) {
  for (int i = 0; i < 4; ++i) Join();
  for (int run = 1; run <= 10; ++run) Offer(run, 1, JobOfLives(100, 1000));
  Compute(10);  // This head start earns the second study no credit.
  seconds_.clear();
  Offer(11, 2, JobOfLives(100, 1000));
  Compute(10);
  EXPECT_NEAR(seconds_[11], 20, 1.5);
  EXPECT_NEAR(seconds_[1], 20, 1.5) << "a study's oldest run goes first";
}

TEST_F(SchedulerTest, ASmallRunBehindALargeStudyEndsWithinAFewBatches) {
  Join();
  for (int run = 1; run <= 150; ++run) Offer(run, 1, JobOfLives(100, 100));
  Compute(5);
  Offer(151, 2, JobOfLives(30));
  Compute(0.4);
  ASSERT_EQ(ends_.size(), 1);
  EXPECT_EQ(ends_[0].run, 151);
}

TEST_F(SchedulerTest, BatchSizesFollowEachWorkersSpeed) {
  const int64_t fast = Join(1e-4), slow = Join(1e-3);
  Offer(1, 1, JobOfLives(1000, 1000));
  Compute(10);
  EXPECT_NEAR(hands_[fast].last_lives, 1000, 100);  // A tenth of a second for each.
  EXPECT_NEAR(hands_[slow].last_lives, 100, 10);
  const v1::ListWorkersReply shown = scheduler_.Workers(now_);
  EXPECT_NEAR(shown.workers(0).rate(), 10000, 500);
  EXPECT_NEAR(shown.workers(1).rate(), 1000, 50);
  EXPECT_GT(shown.workers(0).busy(), 0.95);
  EXPECT_LT(scheduler_.Workers(now_ + absl::Minutes(1)).workers(0).busy(), 0.01);
}

TEST_F(SchedulerTest, LongLivesGoOneAtATimeUnlessTheyShareLanes) {
  const int64_t worker = Join(0.5);
  for (const int fewest : {1, 32}) {
    const auto job = JobOfLives(200);
    job->fewest_lives = fewest;
    Offer(fewest, 1, job);
    Compute(50);
    EXPECT_EQ(hands_[worker].last_lives, fewest);
    scheduler_.Remove(fewest);
  }
}

TEST_F(SchedulerTest, ABatchOfLargeGenomesStaysNearAMebibyte) {
  const auto job = JobOfLives(30);
  job->individuals =
      Job::Genomes{std::make_shared<std::vector<Genome>>(30, std::string(300'000, 'x'))};
  const int64_t worker = Join();
  Offer(1, 1, job);
  EXPECT_EQ(hands_[worker].batches[0].batch.count, 3);
}

TEST_F(SchedulerTest, AStragglerIsCopiedOnceAndTheFirstResultCounts) {
  const int64_t slow = Join();
  Offer(1, 1, JobOfLives(10));
  const int64_t second = Join(), third = Join();
  Wait(0.1);
  EXPECT_EQ(Held(second), 0) << "it does not lag yet";
  for (int hour = 0; hour < 24; ++hour) Wait(3600);
  ASSERT_EQ(Held(second), 1);
  EXPECT_EQ(Held(third), 0);

  ASSERT_TRUE(Answer(second).ok());
  EXPECT_THAT(hands_[slow].dropped, ::testing::ElementsAre(hands_[slow].batches[0].id));
  EXPECT_TRUE(Answer(slow, [](v1::BatchResult& late) { late.set_scores(0, 999); }).ok());
  ASSERT_EQ(ends_.size(), 1);
  ExpectEachLifeOnce(ends_[0]);
}

TEST_F(SchedulerTest, ABatchThatKillsEveryWorkerFailsItsRunAndNotItsNeighbour) {
  Offer(1, 1, JobOfLives(10));
  Offer(2, 2, JobOfLives(10));
  int deaths = 0;
  for (int64_t worker = Join(); ends_.size() < 2 && deaths < 100;) {
    const std::deque<Lease>& held = hands_[worker].batches;
    if (std::ranges::count(held, 1, &Lease::run) > 0) {
      EXPECT_EQ(held.size(), deaths < 2 ? 2 : 1) << "a suspect runs alone";
      Kill(worker);
      ++deaths;
      worker = Join();
    } else if (held.empty()) {
      Wait(1);
    } else {
      ASSERT_TRUE(Answer(worker).ok());
    }
  }
  EXPECT_EQ(deaths, Blame::kMaxTries);
  std::ranges::sort(ends_, {}, &JobEnd::run);
  ASSERT_EQ(ends_.size(), 2);
  EXPECT_THAT(std::string(ends_[0].status.message()), HasSubstr("killed 5 workers"));
  ExpectEachLifeOnce(ends_[1]);
}

TEST_F(SchedulerTest, WorkersThatFallSilentTogetherFailNoRun) {
  for (int i = 0; i < 900; ++i) Join();
  Offer(1, 1, JobOfLives(1));
  // All are noticed within 9 s, and in the worst order: whoever holds the batch is next.
  while (!hands_.empty()) {
    Kill(std::ranges::max_element(hands_, {}, [](const auto& hand) {
           return hand.second.batches.size();
         })->first);
    Wait(0.01);
  }
  Join();
  Compute(3);
  ASSERT_EQ(ends_.size(), 1);
  ExpectEachLifeOnce(ends_[0]);
}

TEST_F(SchedulerTest, AWorkerThatDrainsCountsAgainstNoBatch) {
  Offer(1, 1, JobOfLives(10));
  for (int i = 0; i < 2 * Blame::kMaxTries; ++i) {
    const int64_t worker = Join();
    ASSERT_EQ(Held(worker), 1);
    scheduler_.Drain(worker);
    EXPECT_EQ(scheduler_.Threads("maze"), 0);
    Kill(worker);
  }
  EXPECT_THAT(ends_, IsEmpty());
}

TEST_F(SchedulerTest, ResultsThatAreRefusedEverywhereFailTheRun) {
  Offer(1, 1, JobOfLives(10));
  for (int i = 0; i < Blame::kMaxTries; ++i) {
    EXPECT_THAT(ends_, IsEmpty());
    const int64_t worker = Join();
    Wait(11);
    ASSERT_EQ(Held(worker), 1);
    EXPECT_FALSE(Answer(worker, [](v1::BatchResult& result) { result.set_scores(3, NAN); }).ok());
    Kill(worker);
  }
  ASSERT_EQ(ends_.size(), 1);
  EXPECT_THAT(std::string(ends_[0].status.message()), HasSubstr("NaN"));
}

TEST_F(SchedulerTest, AWorkersErrorFailsTheRunAndWithdrawsItsOtherBatches) {
  const int64_t worker = Join();
  Offer(1, 1, JobOfLives(1000));
  EXPECT_TRUE(Answer(worker, [](v1::BatchResult& result) { result.set_error("no data"); }).ok());
  ASSERT_EQ(ends_.size(), 1);
  EXPECT_EQ(ends_[0].status.message(), "no data");
  EXPECT_THAT(hands_[worker].dropped, ::testing::SizeIs(Held(worker)));
  for (size_t left = Held(worker); left > 0; --left) EXPECT_TRUE(Answer(worker).ok());
  EXPECT_EQ(Held(worker), 0);
}

TEST_F(SchedulerTest, AWorkerHoldsAQuarterOfASecondUnlessASmallStudyWaits) {
  const int64_t worker = Join(0.01);
  OfferSmallJobs(1, 1);
  ASSERT_TRUE(Answer(worker).ok());
  EXPECT_NEAR(Admitted(10000, 1), 26, 1);
  OfferSmallJobs(2, 100);
  EXPECT_NEAR(Held(worker), 25, 1);

  OfferSmallJobs(101, 101, 2);
  while (hands_[worker].batches.front().run != 101) ASSERT_TRUE(Answer(worker).ok());
  EXPECT_EQ(Held(worker), 2) << "so its next job waits behind one batch";
}

TEST_F(SchedulerTest, MoreRunsAreWantedAsTheRoundTripGrows) {
  const int64_t worker = Join(0.08, 40);
  for (const auto& [trip, wanted] : {std::pair{0.0, 41}, {0.002, 51}, {0.02, 81}}) {
    for (int generation = 0; generation < 100; ++generation) {
      OfferSmallJobs(1, 1);
      now_ += absl::Seconds(0.08 + (round_trip_ = trip));
      ASSERT_TRUE(Answer(worker).ok());
    }
    EXPECT_NEAR(Admitted(10000, 1), wanted, 1) << trip;
  }
  EXPECT_EQ(Admitted(120, 1), 60) << "in two equal waves";
}

TEST_F(SchedulerTest, ARunStaysWithItsProgramUnlessAWorkerIsSpare) {
  programs_ = true;
  std::vector<int64_t> fleet = {Join(0.02), Join(0.03), Join(0.05)};
  std::map<int64_t, std::set<int64_t>> hosts;  // By run.
  const auto evolve = [&](double seconds) {
    for (const absl::Time end = now_ + absl::Seconds(seconds); now_ < end; Compute(0.005)) {
      for (const JobEnd& ended : std::exchange(ends_, {})) OfferSmallJobs(ended.run, ended.run);
      for (const int64_t worker : fleet) {
        for (const Lease& lease : hands_[worker].batches) hosts[lease.run].insert(worker);
      }
    }
  };
  OfferSmallJobs(1, 6);
  evolve(10);
  for (const auto& [run, workers] : hosts) EXPECT_EQ(workers.size(), 1) << run;
  fleet.push_back(Join(0.02));
  evolve(1);
  EXPECT_GT(hands_[fleet.back()].last_lives, 0);
}

TEST_F(SchedulerTest, WithARunForEachThreadEachUsesOneCopyOfItsProgram) {
  programs_ = true;
  Offer(1, 1, JobOfLives(1000));
  Offer(2, 1, JobOfLives(1000));
  const int64_t worker = Join(1e-3, 2);
  ASSERT_EQ(Held(worker), 2);
  EXPECT_NE(hands_[worker].batches[0].run, hands_[worker].batches[1].run);
  Compute(3);
  EXPECT_EQ(ends_.size(), 2);
}

TEST_F(SchedulerTest, TheFirstOfManyRunsIsNotCutForEveryThread) {
  const int64_t worker = Join(1e-3, 100);
  for (int run = 1; run <= 100; ++run) scheduler_.Enqueue(run, 1, "maze", 1);
  scheduler_.Admit([](int) { return true; });
  Offer(1, 1, JobOfLives(64));
  EXPECT_EQ(Held(worker), 2);
}

TEST_F(SchedulerTest, AnOverloadedCoordinatorParksTheWorkersThatItCannotFeedAndTakesThemBack) {
  for (int i = 0; i < 40; ++i) Join(0.01);
  OfferSmallJobs(1, 10);
  const auto evolve = [&](double seconds) {
    for (const absl::Time end = now_ + absl::Seconds(seconds); now_ < end; Compute(0.005)) {
      for (const JobEnd& ended : std::exchange(ends_, {})) OfferSmallJobs(ended.run, ended.run);
    }
  };
  evolve(3);
  EXPECT_EQ(scheduler_.Threads("maze"), 40) << "idle workers alone are no overload";
  load_ = 1;
  evolve(15);
  EXPECT_THAT(scheduler_.Threads("maze"), ::testing::AllOf(::testing::Ge(9), ::testing::Le(13)));
  const v1::ListWorkersReply shown = scheduler_.Workers(now_);
  ASSERT_EQ(shown.workers_size(), 40);
  EXPECT_THAT(shown.workers(39).set_aside(), ::testing::ElementsAre(HasSubstr("has time")));
  load_ = 0;
  evolve(4);
  EXPECT_EQ(scheduler_.Threads("maze"), 40);
}

// Workers join, die, drain, lag, give batches back and lie, while runs come and go.
class SchedulerChaosTest : public SchedulerTest, public ::testing::WithParamInterface<int> {
 protected:
  void Disturb(Random& random) {
    load_ = random.Chance(0.7) ? 1 : 0;
    if (hands_.size() < 2 || random.Chance(0.03))
      Join(1e-5 * (1 + random.Below(100)), 1 + random.Below(3));
    const int64_t worker =
        std::next(hands_.begin(), random.Below(static_cast<int>(hands_.size())))->first;
    std::deque<Lease>& held = hands_[worker].batches;
    const int fate = random.Below(100);
    if (fate < 3) return Kill(worker);
    if (fate < 4) return scheduler_.Drain(worker);
    if (fate < 14 || held.empty()) return Wait(0.3);
    std::swap(held.front(), held[random.Below(static_cast<int>(held.size()))]);
    if (fate < 15) {
      if (!Answer(worker, [](v1::BatchResult& result) { result.add_scores(0); }).ok()) Kill(worker);
    } else if (fate < 20) {
      EXPECT_TRUE(Answer(worker, [](v1::BatchResult& result) { result.set_skipped(true); }).ok());
    } else {
      EXPECT_TRUE(Answer(worker).ok());
    }
  }
};

TEST_P(SchedulerChaosTest, EveryLifeIsScoredExactlyOnce) {
  Random random(GetParam());
  std::map<int64_t, int> open;  // Runs with a job, and its lives.
  int finished = 0;
  const auto settle = [&] {
    for (const JobEnd& end : std::exchange(ends_, {})) {
      const auto job = open.extract(end.run);
      ASSERT_FALSE(job.empty());
      if (!end.status.ok()) {  // Five accidents can befall one batch.
        EXPECT_THAT(std::string(end.status.message()), HasSubstr("5 workers in a row"));
        continue;
      }
      EXPECT_EQ(end.Join().scores.size(), job.mapped());
      ExpectEachLifeOnce(end);
      ++finished;
    }
  };
  for (int step = 0; step < 3000; ++step) {
    const int64_t run = 1 + random.Below(6);
    if (!open.contains(run)) {
      const auto job = JobOfLives(1 + random.Below(100), 1 + random.Below(5));
      open[run] = job->lives();
      programs_ = run % 3 == 0;
      Offer(run, run % 3, job);
    } else if (random.Chance(0.005)) {
      open.erase(run);
      scheduler_.Remove(run);
      Deliver();
    }
    Disturb(random);
    settle();
  }
  load_ = 0;
  Join();
  Compute(30);
  settle();
  EXPECT_THAT(open, IsEmpty()) << "these runs lost a batch";
  EXPECT_GT(finished, 50);
}

INSTANTIATE_TEST_SUITE_P(Seeds, SchedulerChaosTest, ::testing::Range(1, 21));

}  // namespace
}  // namespace neuromod
