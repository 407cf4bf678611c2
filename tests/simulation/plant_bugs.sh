#!/usr/bin/env bash
# Shows that the simulation can fail: plants each bug in the source in turn, and expects it to be caught.
set -euo pipefail
cd "$(dirname "$0")/../.."

saved=$(mktemp)
missed=0
plant() { # WHAT FILE SED_SCRIPT
  cp "$2" "$saved"
  # shellcheck disable=SC2064  # It is this file that must be put back.
  trap "cp '$saved' '$2'" EXIT
  sed -i "$3" "$2"
  cmp -s "$2" "$saved" && echo "$2 has changed, so '$3' plants nothing" >&2 && exit 2
  cmake --build build --target simulation_test >&2
  if report=$(build/tests/bin/simulation_test --gtest_filter='*.LosesNothing*' 2>&1); then
    echo "MISSED: $1" && missed=1
  else
    echo "Caught: $1" && grep -E '^(DATA_LOSS|INVALID|INTERNAL|To replay)' <<<"$report"
  fi
  cp "$saved" "$2"
  trap - EXIT
}

plant "a commit is acknowledged before it is synced" server/store/writer.cc \
  's/synchronous = EXTRA/synchronous = NORMAL/'
plant "progress that could not be committed is dropped" server/coordinator/recorder.cc \
  's/store_.Commit(unwritten_.updates)/store_.Commit(std::exchange(unwritten_.updates, {}))/'
plant "a batch that a broken worker gives back is forgotten" server/scheduler/scheduler.cc \
  's/^    return PutBack(open);/    return;/'
rm "$saved"
cmake --build build --target simulation_test >&2
exit "$missed"
