#ifndef NEUROMOD_WORKER_HOST_OFFERS_H_
#define NEUROMOD_WORKER_HOST_OFFERS_H_

// The programs that this process may run. They come from its command line alone, before any thread
// starts: a spec can only name one.

#include <map>
#include <string>
#include <vector>

#include "common/cli/command.h"
#include "worker/host/program.h"

namespace neuromod::external {

// Adds --task and --task-timeout.
void DefineOffers(Flags& flags);

// Takes NAME=COMMAND.
absl::Status AddOffer(const std::string& text);

// By name.
std::vector<Offer> Offers();

// Fails with the flag to give.
absl::StatusOr<Offer> FindOffer(const std::string& name);

// Fails likewise if `task`, as TaskName gives it, is external and is not offered.
absl::Status CheckOffered(const std::string& task);

// The flags that offer the same programs with the same timeout, for a shell. Each follows a space.
std::string OfferFlags();

// Adds the offers to the fingerprints of the built-in tasks.
void AddOfferedTasks(std::map<std::string, std::string>& fingerprints);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_OFFERS_H_
