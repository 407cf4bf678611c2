#!/usr/bin/env bash
# Installs what is missing, builds with warnings as errors, and runs every test.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/setup.sh --tests
ctest --test-dir build --parallel "$(nproc)" --output-on-failure
grep -h '^lacks ' build/Testing/Temporary/LastTest.log | sort -u || true
# Most of these tests wait for processes, so more run at once than there are cores.
/usr/bin/python3 -m pytest --numprocesses 4 --dist loadfile tests
