#!/usr/bin/env bash
# Checks what users install: the archive, the wheel, and pip's build from a clone. Run it when
# packaging changes, and before a release. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/setup.sh --tests
deploy/dist.sh
/usr/bin/python3 -m pytest tests/deploy/dist "$@"

# The archive's gRPC is newer than Debian's. The tests find the rest beside the programs.
rm -rf build/archive && mkdir build/archive
tar -xzf build/dist/neuromod-*.tar.gz -C build/archive --strip-components=1
ln -s ../tests ../generated build/archive/
NEUROMOD_BIN=$PWD/build/archive/bin /usr/bin/python3 -m pytest --numprocesses 4 --dist loadfile \
  tests/faults "$@"
