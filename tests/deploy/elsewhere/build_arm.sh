#!/usr/bin/env bash
# Builds neuromod-worker for aarch64 on x86-64, in build/elsewhere/arm/bin/.
set -euo pipefail
cd "$(dirname "$0")/../../.."

build=$PWD/build/elsewhere/arm
host=$build/host target=$build/target
create() { # PREFIX WORD...
  [[ -f $1.done ]] || micromamba create --yes --override-channels --channel conda-forge --prefix "$@"
  touch "$1.done"
}
# The generators that run here must be of the version of the libraries that run there.
generated=(libgrpc=1.78.0 libprotobuf=6.33.5)
create "$host" "${generated[@]}" gxx_impl_linux-aarch64=15.2.0 sysroot_linux-aarch64=2.28 \
  eigen=5.0.1 cli11=2.7.2 tomlplusplus=3.3.0 cpp-httplib=0.43.2 utfcpp=4.0.8
CONDA_OVERRIDE_GLIBC=2.28 create "$target" --platform linux-aarch64 "${generated[@]}" libhwy=1.3.0 \
  libsqlite spdlog prometheus-cpp libpng libjpeg-turbo zlib libzip nlohmann_json libboost-headers
# Headers alone are the same for every processor.
for path in include/{eigen3,CLI,toml++,httplib.h,utf8,utf8.h} share/eigen3; do
  [[ -e $target/$path ]] || cp -r "$host/$path" "$target/$path"
done
# libexif comes from Debian. Its static library asks for no newer glibc than the system root's.
if [[ ! -f $target/lib/libexif.a ]]; then
  mkdir -p "$build"/debian/lists/partial
  apt=(apt-get -qq -o APT::Architectures=arm64 -o APT::Architecture=arm64
    -o Dir::State::Lists="$build/debian/lists" -o Dir::Cache="$build/debian")
  (cd "$build/debian" && "${apt[@]}" update && "${apt[@]}" download libexif-dev &&
    dpkg-deb --extract libexif-dev_*.deb .)
  cp -r "$build/debian/usr/include/libexif" "$target/include"
  cp "$build/debian/usr/lib/aarch64-linux-gnu/libexif.a" "$target/lib"
fi

compiler=$host/bin/aarch64-conda-linux-gnu
cmake -S . -B "$build" -G Ninja --log-level=WARNING -DNEUROMOD_TESTS=OFF -DHAS_MOLD=OFF \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_PREFIX_PATH="$target" \
  -DCMAKE_C_COMPILER="$compiler-gcc" -DCMAKE_CXX_COMPILER="$compiler-g++" \
  -DCMAKE_EXE_LINKER_FLAGS="-Wl,-rpath-link,$target/lib" \
  -DPROTOC="$host/bin/protoc" -DGRPC_CPP_PLUGIN="$host/bin/grpc_cpp_plugin"
cmake --build "$build" --parallel "$(nproc)" --target neuromod-worker
