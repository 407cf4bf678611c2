#ifndef NEUROMOD_SERVER_STORE_PROGRAMS_H_
#define NEUROMOD_SERVER_STORE_PROGRAMS_H_

// Which program of the user's has computed a study. A study's programs are numbered from 1, and
// runs that a later one has computed get labels of their own. Call these inside a transaction.

#include <cstdint>
#include <string>

#include "proto/fleet.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// What a program must reproduce to compute this run: the digest of its study, or of the study whose
// champion it tests, and the fitness of the latest best networks there. Empty if nothing is known.
absl::StatusOr<v1::ExpectedProgram> ReadExpectedProgram(Sqlite& db, int64_t run);

// Keeps the first digest of a run's study and task, or that the program is not repeatable.
void WriteProgram(Sqlite& db, int64_t run, const std::string& digest);

// Forgets a study's program, and gives the next one a new number.
void AcceptNewProgram(Sqlite& db, int64_t study);

// Notes in a study's queued and running runs that its current program computes them from here on.
// Call LabelArms afterwards.
void MarkProgram(Sqlite& db, int64_t study);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_PROGRAMS_H_
