#!/usr/bin/env bash
# Tests neuromod on other systems, processors and compilers, and on Kubernetes' API server. It needs
# root on Debian 12, micromamba, and half an hour. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../../.."

deploy/setup.sh --tests
deploy/dist.sh
packages=(debootstrap qemu-user clang-16)
if ! dpkg --status "${packages[@]}" &>/dev/null; then
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}"
fi
kubernetes=$PWD/build/elsewhere/kubernetes
[[ -x $kubernetes/bin/kubectl ]] || micromamba create --yes --prefix "$kubernetes" \
  --override-channels --channel conda-forge kubernetes-{server,client}=1.34.3 etcd=3.4.16
PATH=$PATH:$kubernetes/bin /usr/bin/python3 -m pytest -s tests/deploy/elsewhere "$@"
