#!/usr/bin/env bash
# Builds the fuzz targets with libFuzzer, ASan and UBSan, and runs them one after another.
#   tests/fuzz/run.sh [SECONDS] [NAME]    each for SECONDS (60), or only tests/fuzz/NAME_fuzz.cc
# Only a target and its parsers are compiled here. The rest comes from the ordinary build, in
# $NEUROMOD_BUILD (build/). Corpora, logs and inputs that fail are kept in build/fuzz/NAME/, and
# `build/fuzz/NAME/fuzzer INPUT` runs one input again.
set -euo pipefail
cd "$(dirname "$0")/../.."

declare -A parsers=(
  [age]="common/models/age/*.cc"
  [brain]="common/models/brains/file/syntax/*.cc common/models/brains/file/language/*.cc
           common/models/brains/file/pla*.cc"
  [external]="common/platform/child.cc worker/host/program.cc worker/host/environments.cc
              worker/host/engine_link.cc worker/host/lifetimes.cc common/text/unicode.cc"
  [genome]="common/encodings/matrix.cc common/encodings/vector.cc"
  [images]="common/models/images/*.cc common/text/unicode.cc"
  [text]="common/text/unicode.cc common/text/toml.cc common/text/json_reader.cc common/text/bind.cc
          common/text/words.cc common/spec/load.cc common/spec/resolve.cc common/network/named.cc"
)

fail() { echo "$*" >&2 && exit 2; }
seconds=${1:-60}
mapfile -t names < <(printf '%s\n' "${!parsers[@]}" | sort)
[[ $# -le 2 && $seconds =~ ^[1-9][0-9]*$ && ($# -lt 2 || -v parsers[$2]) ]] ||
  fail "usage: $0 [SECONDS] [NAME], where NAME is one of: ${names[*]}"
(($# < 2)) || names=("$2")
build=$(realpath -m "${NEUROMOD_BUILD:-build}")
[[ -f $build/lint/flags && -x $build/bin/neuromod ]] ||
  fail "$build holds no build with the tests: run deploy/setup.sh --tests"
# llvm-16 has the symbolizer, without which a report names no function.
for package in clang-16 libclang-rt-16-dev llvm-16; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' $package 2>/dev/null) == installed ]] ||
    fail "$package is missing: apt-get install clang-16 libclang-rt-16-dev llvm-16"
done

read -ra flags <<<"$(<"$build/lint/flags") $(pkg-config --cflags tomlplusplus)"
flags+=(-UHWY_COMPILE_ONLY_STATIC)  # The kernel that this machine runs, not only the portable one.
sanitize=("-fsanitize=fuzzer,address,undefined" -fno-sanitize-recover=all)
read -ra libraries < <(pkg-config --libs protobuf grpc++ spdlog libcrypto libhwy tomlplusplus libpng libjpeg libexif \
  absl_{statusor,str_format,synchronization,time,flat_hash_map})

# Builds build/fuzz/NAME/fuzzer.
build_target() {
  local source sources objects=() ordinary=()
  # shellcheck disable=SC2206  # The lists hold patterns.
  sources=("tests/fuzz/$1_fuzz.cc" ${parsers[$1]})
  for source in "${sources[@]}"; do
    objects+=("build/fuzz/objects/${source//\//-}.o")
    ccache clang++-16 -isystem "$build/generated" "${flags[@]}" "${sanitize[@]}" -O1 -g1 \
      -ffp-contract=off -D_GLIBCXX_ASSERTIONS -c "$source" -o "${objects[-1]}"
  done
  mapfile -t ordinary < <(find "$build/common/CMakeFiles/neuromod_common_objects.dir" \
    "$build/common/models/CMakeFiles/neuromod_models_objects.dir" -name '*.o')
  # The first definition wins, so a target can stand in for a function of its parsers.
  clang++-16 "${sanitize[@]}" -fuse-ld=mold -Wl,--allow-multiple-definition,--as-needed \
    "${objects[@]}" "${ordinary[@]}" "$build/proto/libneuromod_proto.a" \
    "$build/common/models/engine/libneuromod_engine.a" \
    "${libraries[@]}" -o "build/fuzz/$1/fuzzer"
}

failed=0
for name in "${names[@]}"; do
  out=build/fuzz/$name
  mkdir -p build/fuzz/objects "$out"
  build_target "$name"
  NEUROMOD_BIN=$build/bin /usr/bin/python3 tests/fuzz/seeds.py "$name" "$out/corpus"
  if UBSAN_OPTIONS=print_stacktrace=1 "$out/fuzzer" -max_total_time="$seconds" -max_len=6000 \
    -timeout=20 -artifact_prefix="$out/" "$out/corpus" 2>"$out/log"; then
    awk -v name="$name" '$2 == "INITED" { seeded = $4 } $2 == "DONE" {
      printf "%-9s %9d executions; %d edges covered, %d by the first corpus\n",
        name, substr($1, 2), $4, seeded }' "$out/log"
  else
    grep -vE '^(#[0-9]|INFO:|\s+NEW_FUNC)' "$out/log" >&2
    echo "$name failed; see $out/log"
    failed=1
  fi
done
exit $failed
