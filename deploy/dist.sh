#!/usr/bin/env bash
# Writes an archive and a wheel to build/dist/, which run on any Linux with glibc 2.28.
# It builds in build/portable/ from conda-forge's packages, and needs no root.
set -euo pipefail
cd "$(dirname "$0")/.."

build=$PWD/build/portable
NEUROMOD_BUILD=$build deploy/setup.sh --conda
prefix=$(deploy/conda/install.sh "$build/conda")
PATH=$prefix/bin:$PATH exec python -B deploy/dist/pack.py "$build" "$prefix" "$PWD/build/dist"
