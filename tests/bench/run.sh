#!/usr/bin/env bash
# Builds and runs the benchmarks. Each prints ratios that it measures in one run.
#   tests/bench/run.sh                       all of them
#   tests/bench/run.sh NAME [ARGUMENT...]    tests/bench/NAME_bench.*
set -euo pipefail
cd "$(dirname "$0")/../.."

deploy/setup.sh --tests
cmake --build build --target benchmarks >&2
[[ archive != "${1:-}"* ]] || deploy/dist.sh
for source in tests/bench/"${1:-}"*_bench.*; do
  echo "== $source"
  case $source in
    *.cc) "build/tests/bin/$(basename "$source" .cc)" "${@:2}" ;;
    *) /usr/bin/python3 "$source" "${@:2}" ;;
  esac
done
