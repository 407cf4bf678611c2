// The engine's side of messages.h.

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <ctime>
#include <optional>

#include "common/base/version.h"
#include "common/models/engine/bytes.h"
#include "common/models/engine/messages.h"
#include "worker/sdk/neuromod/engine.h"

namespace engine = neuromod::engine;

struct neuromod_server {  // NOLINT(readability-identifier-naming)
 public:
  neuromod_server(int answers, bool snug) : answers_(answers), snug_(snug) {}

  const neuromod_round* Begin(std::string_view bytes) {
    cohort_.reset();
    engine::Unpacker unpacker(bytes);
    if (const auto brain = unpacker.Take<std::string>(); !brain.empty())
      brain_ = engine::Brain::Unpacked(brain);
    job_ = unpacker.Take<engine::Job>();
    job_.rules.simd = std::min(job_.rules.simd, neuromod::brain_file::BestSimd());
    engine::Round& round = cohort_.emplace(job_, brain_, snug_, watch_).round();
    round_ = {static_cast<uint32_t>(round.verbs.size()),
              0,
              0,
              round.notes,
              nullptr,
              round.environments.data(),
              round.verbs.data(),
              round.seeds.data(),
              round.actions.data(),
              round.rewards.data(),
              round.observations.data(),
              round.terminated.data(),
              round.truncated.data()};
    spoke_at_ = Now();
    return Offer();
  }

  const neuromod_round* Next() {
    cohort_->Advance();
    if (moments_.rows.size() < kMostNumbersKept && Now() - spoke_at_ < kLongestSilence)
      return Offer();
    return SendMoments() ? Offer() : nullptr;
  }

  void Measured(int k, const char* line) { cohort_->Measured(k, line); }

  void Noted(uint32_t order, const char* words) { cohort_->round().noted.at(order) = words; }

  // Does the work, or tells the worker why it could not.
  const neuromod_round* Guard(const auto& work) {
    try {
      return work();
    } catch (const std::exception& error) {
      engine::Record record;
      record.failure = std::string("failed in neuromod's engine: ") + error.what();
      Send("lived", engine::Packed(record));
      return nullptr;
    }
  }

 private:
  // It is read in every round, so it is the quick clock that ticks every few milliseconds.
  static std::chrono::nanoseconds Now() {
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
  }

  static constexpr auto kLongestSilence = std::chrono::milliseconds(50);
  static constexpr size_t kMostNumbersKept = 6000;  // They fit in a pipe.

  const neuromod_round* Offer() {
    if (cohort_->over()) {
      if (!moments_.places.empty()) SendMoments();
      Send("lived", engine::Packed(std::move(*cohort_).Finish()));
      return nullptr;
    }
    const engine::Round& round = cohort_->round();
    round_.ended_count = round.ended.size();
    round_.ended = round.ended.data();
    round_.orders = round.orders;
    return &round_;
  }

  bool SendMoments() {
    const std::string bytes = engine::Packed(moments_);
    moments_.places.clear();
    moments_.rows.clear();
    moments_.notes.clear();
    return Send("moments", bytes);
  }

  // False if the worker has gone.
  bool Send(const char* word, const std::string& bytes) {
    const std::string message = word + (" " + std::to_string(bytes.size())) + "\n" + bytes;
    for (size_t sent = 0; sent < message.size();) {
      const ssize_t count = write(answers_, &message[sent], message.size() - sent);
      if (count < 0 && errno != EINTR) return false;
      sent += std::max<ssize_t>(count, 0);
    }
    spoke_at_ = Now();
    return true;
  }

  const int answers_;
  const bool snug_;
  engine::Brain brain_;
  engine::Job job_;
  engine::Moments moments_;
  const engine::Watcher watch_ = [this](const engine::Moment& now) {
    moments_.places.push_back({now.life, now.episode, now.actions});
    moments_.rows.insert(moments_.rows.end(), now.row.begin(), now.row.end());
    moments_.notes.emplace_back(now.note);
  };
  std::optional<engine::Cohort> cohort_;
  neuromod_round round_ = {};
  std::chrono::nanoseconds spoke_at_{};
};

const char* neuromod_version() { return neuromod::Version(); }

neuromod_server* neuromod_serve(int answers, int snug) {
  return new neuromod_server(answers, snug != 0);
}

void neuromod_close(neuromod_server* server) { delete server; }

const neuromod_round* neuromod_begin(neuromod_server* server, const char* job, size_t size) {
  return server->Guard([&] { return server->Begin({job, size}); });
}

const neuromod_round* neuromod_next(neuromod_server* server) {
  return server->Guard([&] { return server->Next(); });
}

void neuromod_measured(neuromod_server* server, uint32_t k, const char* line) {
  server->Measured(static_cast<int>(k), line);
}

void neuromod_noted(neuromod_server* server, uint32_t order, const char* words) {
  server->Noted(order, words);
}
