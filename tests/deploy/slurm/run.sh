#!/usr/bin/env bash
# Tests neuromod-slurm on a real Slurm of one node. It needs root, the programs in build/bin, and
# some minutes, so tests/run.sh leaves it out. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")"

packages=(slurmctld slurmd slurm-client munge iproute2 python3-pytest)
if ! dpkg --status "${packages[@]}" &>/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}"
fi

# The cluster has a network of its own, with only loopback, and its processes end with the test.
# Slurm's resolver takes a machine whose only address is 127.0.0.1 to have no IPv4.
exec unshare --net --uts --pid --mount-proc --fork --kill-child bash -euc '
  ip link set lo up
  ip address add 127.0.0.2/8 dev lo
  hostname localhost
  /usr/bin/python3 -m pytest on_slurm.py "$@"
  exit' bash "$@"
