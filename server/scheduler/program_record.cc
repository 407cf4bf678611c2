#include "server/scheduler/program_record.h"

#include "common/rpc/lives.h"

namespace neuromod {

ProgramRecord::ProgramRecord(v1::ExpectedProgram stored) {
  if (stored.digest() != kUnrepeatable)
    expected_ = std::make_shared<v1::ExpectedProgram>(std::move(stored));
}

std::string ProgramRecord::Digest() const {
  return expected_ == nullptr ? std::string(kUnrepeatable) : expected_->digest();
}

bool ProgramRecord::Hear(int64_t worker, const v1::FoundProgram& found, absl::Time now) {
  constexpr absl::Duration kAskAgainAfter = absl::Seconds(15);
  if (expected_ == nullptr) return found.kind() != v1::FoundProgram::OTHER;
  const bool confirmed_before = confirmed_by_.erase(worker) > 0;
  if (found.kind() == v1::FoundProgram::REPEATABLE) {
    if (expected_->digest().empty()) {
      auto known = std::make_shared<v1::ExpectedProgram>(*expected_);
      known->set_digest(found.digest().substr(0, 64));
      expected_ = std::move(known);
    }
    // If they differ, the worker had not been told which program to have. Next time it is.
    if (found.digest() != expected_->digest()) return false;
    confirmed_by_.insert(worker);
    ask_again_.erase(worker);
    return true;
  }
  // A program that was repeatable so far may turn out not to be. But while another worker repeats
  // the lifetimes, one that cannot has another program. So has a newcomer that cannot even repeat
  // them in one process.
  if (found.kind() != v1::FoundProgram::OTHER && confirmed_by_.empty() &&
      (found.kind() == v1::FoundProgram::VARYING || confirmed_before ||
       expected_->digest().empty())) {
    expected_ = nullptr;
    ask_again_.clear();
    return true;
  }
  if (!expected_->digest().empty()) ask_again_[worker] = now + kAskAgainAfter;
  return false;
}

void ProgramRecord::Consider(v1::ExpectedProgram::Witness witness) {
  if (expected_ == nullptr) return;
  const auto& known = expected_->witnesses();
  const bool full = known.size() >= kMostWitnesses;
  if (full && witness.fitness() <= known.rbegin()->fitness()) return;
  auto more = std::make_shared<v1::ExpectedProgram>(*expected_);
  if (full) more->mutable_witnesses()->DeleteSubrange(0, 1);
  more->set_last_witness(more->last_witness() + 1);
  witness.set_number(more->last_witness());
  *more->add_witnesses() = std::move(witness);
  expected_ = std::move(more);
}

}  // namespace neuromod
