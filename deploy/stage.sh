#!/usr/bin/env bash
# Builds the programs in BUILD without root, and installs them in TREE, which may then be moved.
# Libraries from conda-forge are put beside them.
#   deploy/stage.sh BUILD TREE [--conda]
set -euo pipefail
build=$(realpath -m "$1") tree=$(realpath -m "$2")
cd "$(dirname "$0")/.."

NEUROMOD_BUILD=$build deploy/setup.sh "${3:---no-root}"
rm -rf "$tree"
if [[ -d $build/conda ]]; then
  prefix=$(deploy/conda/install.sh "$build/conda")
  export PATH=$prefix/bin:$PATH
  cmake --install "$build" --prefix "$tree" >/dev/null
  python -E -B deploy/dist/bundle.py "$build" "$prefix" "$tree"
else
  cmake --install "$build" --prefix "$tree" --strip >/dev/null
fi
