#!/usr/bin/env bash
# Installs what is missing, then builds into build/, or into $NEUROMOD_BUILD.
#   deploy/setup.sh                    the three programs
#   deploy/setup.sh --conda            the same from conda-forge's packages, which needs no root
#   deploy/setup.sh --no-root          the same with Debian's packages only if they are all there
#   deploy/setup.sh --tests            the tests too, with warnings as errors
#   deploy/setup.sh ... --packages-only
# It uses apt on Debian 12, if the packages are there or it can be root, and conda-forge elsewhere.
set -euo pipefail
build=${NEUROMOD_BUILD:+$(realpath -m "$NEUROMOD_BUILD")}
cd "$(dirname "$0")/.."
build=${build:-$PWD/build}

packages=(
  g++ cmake ninja-build ccache mold pkg-config dpkg-dev file
  libgrpc++-dev protobuf-compiler-grpc libprotobuf-dev protobuf-compiler libabsl-dev
  libeigen3-dev libsqlite3-dev libssl-dev libhwy-dev libpng-dev libjpeg-dev libexif-dev libxbyak-dev
  libzip-dev
  libtomlplusplus-dev nlohmann-json3-dev libcli11-dev libspdlog-dev libutfcpp-dev libboost-dev
  libcpp-httplib-dev prometheus-cpp-dev libboost-math-dev libjs-vega graphviz
)
test_packages=(
  libgtest-dev libgmock-dev clang-format-16 clang-tidy-16 shellcheck flake8 mypy
  python3-pytest python3-pytest-xdist python3-grpcio python3-protobuf python3-pandas python3-scipy
  chromium chromium-driver python3-selenium node-typescript
  eslint node-chalk node-js-yaml node-strip-ansi node-text-table
  sqlite3 git bindfs faketime libnss-wrapper iproute2
  python3-numpy python3-venv python3-setuptools python3-wheel
  python3-yaml systemd nodejs
)
# Some builds of Node.js bring their own npm, and conflict with Debian's.
command -v npm >/dev/null || test_packages+=(npm)

tests=OFF compile=yes root=yes source=
for argument in "$@"; do
  case $argument in
    --tests) tests=ON packages+=("${test_packages[@]}") ;;
    --conda) source=conda ;;
    --no-root) root=no ;;
    --packages-only) compile=no ;;
    *) echo "usage: $0 [--conda | --no-root | --tests] [--packages-only]" >&2 && exit 2 ;;
  esac
done

missing=()
for package in "${packages[@]}"; do
  status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done

can_use_apt() {
  grep -qsx VERSION_CODENAME=bookworm /etc/os-release || return
  ((${#missing[@]})) || return 0
  [[ $root == yes ]] || return
  ((EUID == 0)) || sudo -n true 2>/dev/null || [[ " $(id -Gn) " == *" sudo "* ]]
}

install_with_apt() {
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" dpkg --configure --pending >&2  # What an interrupted set-up left.
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# A build that was set up with conda-forge stays with it.
if [[ $tests == OFF && -d $build/conda ]] || ! can_use_apt; then source=conda; fi
options=()
if [[ $source != conda ]]; then
  install_with_apt
elif [[ $tests == ON ]]; then
  echo "The tests need Debian 12's packages, and root or sudo to install them." >&2
  exit 1
else
  prefix=$(deploy/conda/install.sh "$build/conda")
  PATH=$prefix/bin:$PATH
  # A cluster's modules set these for its own compiler.
  unset CFLAGS CXXFLAGS CPPFLAGS LDFLAGS CPATH CPLUS_INCLUDE_PATH LIBRARY_PATH
  compiler=$prefix/bin/$(uname -m)-conda-linux-gnu
  options=(-DCMAKE_C_COMPILER="$compiler-gcc" -DCMAKE_CXX_COMPILER="$compiler-g++"
    -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_IGNORE_PREFIX_PATH="/usr;/usr/local;/" -DHAS_MOLD=OFF)
fi
[[ $compile == yes ]] || exit 0

# CMake would keep the other source's compiler and libraries.
if [[ -f $build/CMakeCache.txt ]] && ! grep -qsx "${source:-apt}" "$build/configured"; then
  rm -rf "$build"/{CMakeCache.txt,CMakeFiles,configured}
fi
# A build that has the tests keeps their flags, since changing them would compile everything again.
if [[ $tests == ON || ! -f $build/configured ]]; then
  cmake -S . -B "$build" -G Ninja --log-level=WARNING "${options[@]}" \
    -DNEUROMOD_TESTS=$tests -DNEUROMOD_WERROR=$tests >&2
  echo "${source:-apt}" >"$build/configured"
fi
targets=(neuromod neuromod-server neuromod-worker)
[[ $tests == OFF ]] || targets=(all)
cmake --build "$build" --parallel "${JOBS:-$(nproc)}" --target "${targets[@]}" >&2
