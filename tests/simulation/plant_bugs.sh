#!/usr/bin/env bash
# Shows that the simulation can fail: plants each bug in turn, and expects it to be caught.
# The faulty file is mounted over the real one for the compiler alone, so a kill leaves no bug in the source.
set -euo pipefail
cd "$(dirname "$0")/../.."

planted=$(mktemp)
missed=0
plant() { # WHAT FILE SED_SCRIPT
  sed "$3" "$2" >"$planted"
  cmp -s "$2" "$planted" && echo "$2 has changed, so '$3' plants nothing" >&2 && exit 2
  # shellcheck disable=SC2064  # It is this file that must be compiled again.
  trap "touch '$2'" EXIT
  # shellcheck disable=SC2016
  unshare --map-root-user --mount sh -c \
    'mount --bind "$0" "$1" && cmake --build build --target simulation_test' "$planted" "$2" >&2
  touch "$2"
  if report=$(build/tests/bin/simulation_test --gtest_filter='*.LosesNothing*' 2>&1); then
    echo "MISSED: $1" && missed=1
  else
    echo "Caught: $1" && grep -E '^(DATA_LOSS|INVALID|INTERNAL|To replay)' <<<"$report"
  fi
  trap - EXIT
}

plant "a commit is acknowledged before it is synced" server/store/writer.cc \
  's/synchronous = EXTRA/synchronous = NORMAL/'
plant "progress that could not be committed is dropped" server/coordinator/recorder.cc \
  's/store_.Commit(unwritten_.updates)/store_.Commit(std::exchange(unwritten_.updates, {}))/'
plant "a batch that a broken worker gives back is forgotten" server/scheduler/scheduler.cc \
  's/^    return PutBack(open);/    return;/'
rm "$planted"
cmake --build build --target simulation_test >&2
exit "$missed"
