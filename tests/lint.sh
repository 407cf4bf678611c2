#!/usr/bin/env bash
# Formats and lints. Needs a build with the tests in build/.
#   tests/lint.sh            everything
#   tests/lint.sh FOLDER...  only the C++ in these folders
set -euo pipefail
cd "$(dirname "$0")/.."

files() { git ls-files --cached --others --exclude-standard -- "$@"; }
mapfile -t sources < <(files "${@:-.}" | grep -E '\.(c|cc|h)$')
clang-format-16 --dry-run --Werror "${sources[@]}"

# Nearly all of clang-tidy's time goes on library headers, so each layer is linted as one file, and
# so are the benchmarks and fuzzers. A Highway kernel includes itself, and stands alone.
mkdir -p build/lint
rm -f build/lint/*.cc
for i in "${!sources[@]}"; do
  source=${sources[i]}
  [[ $source == *.cc ]] || continue
  case $source in
    tests/bench/* | tests/fuzz/*) unit=tools ;;
    common/models/*) unit=models ;;
    *) unit=${source%%/*} ;;
  esac
  if [[ $unit == tools ]]; then
    printf '#undef %s\n#define %s %s_%d\n' main{,,} "$i" LLVMFuzzerTestOneInput{,,} "$i" \
      >>build/lint/tools.cc
  elif grep -qE 'foreach_target\.h|^int main\(' "$source"; then
    unit=${source//\//-}
  fi
  echo "#include \"$source\"  // NOLINT" >>"build/lint/$unit.cc"
done
read -ra flags <build/lint/flags
flags+=(-fdelayed-template-parsing) # Most templates in those headers are never used.
flags+=(-Wno-return-type)           # A renamed main has none. GCC checks the rest.
find build/lint -name '*.cc' -printf '%s %p\n' | sort -rn | cut -d' ' -f2 |
  xargs -P "${JOBS:-$(nproc)}" -I{} clang-tidy-16 --quiet --config-file=.clang-tidy {} -- "${flags[@]}" \
    2> >(grep -v 'warnings\? generated' >&2)
(($# == 0)) || exit 0

# CMake links the layers one way; this holds their includes to the same order.
if grep -rnE '#include "(server|worker|client)/' common ||
  grep -rnE --exclude-dir=models '#include "common/models/' common server ||
  grep -rnE '#include "(worker|client)/' server || grep -rnE '#include "(server|client)/' worker; then
  echo "These includes go against the order of the layers in docs/architecture.md." >&2
  exit 1
fi

if grep -rnE --include='*.cc' --include='*.h' --exclude-dir=platform --exclude-dir=sdk \
  '#include <((sys|arpa|linux)/.*|(unistd|fcntl|spawn|poll|netdb|sched|malloc)\.h|csignal)>|"/(proc|usr)/' \
  client server worker common; then
  echo "These lines reach the operating system, which is the job of common/platform/." >&2
  exit 1
fi

# Brains and tasks tell the rest what it needs through common/traits/. The client may only offer
# and check a user's program, as a worker does. That a brain may be a file is known to all.
names=$(basename -s .proto proto/{brains,tasks}/*.proto | grep -vx file | paste -sd'|')
if grep -rnEi --include='*.cc' --include='*.h' --include='*.js' --exclude-dir=models \
  -e "Spec::k?(${names//_/_?})\b|[.>](has_|mutable_)?($names)\(|[\"']($names)[\"':]" \
  -e '#include "(common/models/(brains|tasks/\w+)|worker/host|proto/brains|proto/tasks)/' \
  client server common | grep -vE '"worker/host/(offers|check|proposal|sizes)\.h"'; then
  echo "These lines name a brain or a task. Add to its traits instead." >&2
  exit 1
fi

files '*.sh' '*.bash' '*.sbatch' .ci/run | xargs shellcheck
files '*.py' | xargs flake8
mypy --strict --cache-dir build/lint/mypy client/python/neuromod deploy/dist docs/examples/mushrooms
# A Node.js that is not Debian's does not look in Debian's folder of modules.
NODE_PATH=/usr/share/nodejs eslint server/web/assets
tsc --project server/web/assets
