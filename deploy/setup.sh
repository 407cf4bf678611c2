#!/usr/bin/env bash
# Installs the Debian packages that are missing, then builds into build/.
#   deploy/setup.sh                    the three programs
#   deploy/setup.sh --tests            the tests and benchmarks too, with warnings as errors
#   deploy/setup.sh [--tests] --packages-only
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(
  g++ cmake ninja-build ccache mold pkg-config dpkg-dev file
  libgrpc++-dev protobuf-compiler-grpc libprotobuf-dev protobuf-compiler libabsl-dev
  libeigen3-dev libsqlite3-dev libssl-dev libhwy-dev librandom123-dev libstb-dev
  libtomlplusplus-dev nlohmann-json3-dev libcli11-dev libspdlog-dev
  libcpp-httplib-dev prometheus-cpp-dev libboost-math-dev libjs-vega graphviz
)
test_packages=(
  libgtest-dev libgmock-dev clang-format-16 clang-tidy-16 shellcheck flake8 mypy
  python3-pytest python3-pytest-xdist python3-grpcio python3-protobuf python3-pandas python3-scipy
  chromium chromium-driver python3-selenium node-typescript
  eslint node-chalk node-js-yaml node-strip-ansi node-text-table
  sqlite3 git bindfs
  python3-numpy python3-venv python3-setuptools python3-wheel
  python3-yaml systemd nodejs
)
# Some builds of Node.js bring their own npm, and conflict with Debian's.
command -v npm >/dev/null || test_packages+=(npm)

tests=OFF
build=yes
for argument in "$@"; do
  case $argument in
    --tests) tests=ON packages+=("${test_packages[@]}") ;;
    --packages-only) build=no ;;
    *) echo "usage: $0 [--tests] [--packages-only]" >&2 && exit 2 ;;
  esac
done

missing=()
for package in "${packages[@]}"; do
  status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done
if ((${#missing[@]})); then
  echo "Installing ${missing[*]}" >&2
  as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
fi
[[ $build == yes ]] || exit 0

# A build that has the tests keeps their flags, since changing them would compile everything again.
if [[ $tests == ON || ! -f build/build.ninja ]]; then
  cmake -S . -B build -G Ninja --log-level=WARNING \
    -DNEUROMOD_TESTS=$tests -DNEUROMOD_WERROR=$tests >&2
fi
targets=(neuromod neuromod-server neuromod-worker)
[[ $tests == OFF ]] || targets=(all)
cmake --build build --parallel "$(nproc)" --target "${targets[@]}" >&2
