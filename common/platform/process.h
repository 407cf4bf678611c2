#ifndef NEUROMOD_COMMON_PLATFORM_PROCESS_H_
#define NEUROMOD_COMMON_PLATFORM_PROCESS_H_

// This process: its name, its signals and its terminal.

#include <cstdio>
#include <filesystem>
#include <optional>
#include <string>

#include "absl/time/time.h"

namespace neuromod {

std::string HostName();

int ProcessId();

// A word that tells this process from every other, on any host and at any time.
std::string ProcessIdentity();

// Whether the process that gave this word still runs; nothing if that cannot be told from here.
std::optional<bool> IsAlive(const std::string& identity);

// This program's file, with no links in its path.
std::filesystem::path ProgramPath();

// "pid 123 on node7".
std::string ThisProcess();

// Sets up what every program of neuromod needs of the system. Call it first.
void PrepareProcess();

// For a program that must outlive whoever reads its output.
void IgnoreBrokenPipes();

// The columns of the terminal that a stream goes to; 0 if it goes to none.
int TerminalWidth(std::FILE* stream);

// From now on SIGINT, SIGTERM, a hang-up or a broken pipe only makes StopRequested() true. Either
// of the first two kills the process if it comes again.
void CatchStopSignals();
bool StopRequested();

// False if a stop request cut it short.
bool SleepUnlessStopped(absl::Duration time);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_PROCESS_H_
