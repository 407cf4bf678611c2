#!/usr/bin/env bash
# Builds with ASan and UBSan in build/sanitize/, and runs the tests on that build. Arguments go to
# pytest in place of its folders.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/setup.sh --tests --packages-only
build=$PWD/build/sanitize
cmake -S . -B "$build" -G Ninja --log-level=WARNING -DNEUROMOD_SANITIZE=ON
cmake --build "$build" --parallel "$(nproc)"

# A test may expect a process to fail, so reports go to files, and any file fails the run.
rm -f "$build"/report.*
export ASAN_OPTIONS=log_path=$build/report UBSAN_OPTIONS=log_path=$build/report:print_stacktrace=1
status=0
ctest --test-dir "$build" --parallel "$(nproc)" --output-on-failure || status=1
(($# > 0)) || set -- tests/e2e tests/faults tests/outside tests/web
NEUROMOD_BIN=$build/bin /usr/bin/python3 -m pytest --numprocesses 3 --dist loadfile "$@" || status=1
if compgen -G "$build/report.*" >/dev/null; then
  cat "$build"/report.*
  status=1
fi
exit "$status"
