#!/usr/bin/env bash
# Writes an archive and a wheel to build/dist/, which run on any Linux with glibc 2.28.
# It builds in build/portable/ from conda-forge's packages, and needs no root.
set -euo pipefail
cd "$(dirname "$0")/.."

build=$PWD/build/portable out=$PWD/build/dist arch=$(uname -m)
name=neuromod-$(sed -n 's/^version = "\(.*\)"/\1/p' pyproject.toml)
deploy/stage.sh "$build" "$build/$name" --conda
PATH=$(deploy/conda/install.sh "$build/conda")/bin:$PATH
rm -rf "$out" && mkdir -p "$out"
tar -C "$build" --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX \
  -czf "$out/$name-linux-$arch.tar.gz" "$name"
python -m pip wheel --quiet --no-build-isolation --no-deps --no-index --wheel-dir "$out" \
  --config-settings cmake.define.NEUROMOD_TREE="$build/$name" .
python -m wheel tags --remove --platform-tag="manylinux_2_28_$arch" "$out"/*.whl >/dev/null
du -h "$out"/*
