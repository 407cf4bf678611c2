#!/usr/bin/env bash
# Submits a coordinator and an array of workers to Slurm. Each job runs this same script, with --job.
set -euo pipefail

usage() {
  cat <<'END'
Submit a coordinator and an array of workers to Slurm. All of them survive requeueing.
If the folder's coordinator is in the queue already, only workers are added.
Usage: neuromod-slurm [OPTIONS] DIR

Positionals:
  DIR                           Holds neuromod.db, access/ and logs/; every node must see it

Options:
  -h,--help                     Print this help message and exit
  --workers N                   Worker jobs (default: 4)
  --threads N                   Cores for each worker (default: 4)
  --idle SECONDS                A job ends after this long with nothing to do (default: 300)
  --worker-sbatch OPTION        An option of sbatch for the workers. May be repeated
  --coordinator-sbatch OPTION   An option of sbatch for the coordinator. May be repeated
  --workers-only                The coordinator runs outside Slurm, with --access DIR/access

Example:
  neuromod submit t-maze-double --set repeats=150 --db ~/lab/neuromod.db
  neuromod-slurm ~/lab --workers 20 --threads 8 --worker-sbatch --partition=preempt
END
}

bad_input() {
  echo "neuromod-slurm: $*" >&2
  exit 2
}

# The ids of this user's jobs of a name that have not ended.
jobs_named() { squeue --noheader --user "$(id -u)" --name "$1" --format %i; }

# Runs a program as the job. Slurm requeues a job that is pre-empted or whose node fails, but not one
# that runs out of time, so the job does that itself when it is warned with SIGUSR1.
supervise() {
  trap 'scontrol requeue "$SLURM_JOB_ID" || true' USR1
  # Slurm sends SIGTERM to the program too, and a second one would cut its draining short.
  local stopped=false status=0
  trap 'stopped=true' TERM
  "$@" &
  local program=$!
  while kill -0 "$program" 2>/dev/null; do wait "$program" || true; done
  wait "$program" || status=$?
  if $stopped || ((status != 0)); then exit "$status"; fi
}

coordinator_job() {
  local program=$1 idle=$2 workers=$3
  supervise "$program" --db neuromod.db --access access --listen 0.0.0.0:0 --exit-when-idle="$idle"
  scancel --user "$(id -u)" --name "$workers"
}

worker_job() {
  local program=$1 idle=$2 coordinator=$3
  supervise "$program" --access access --threads "$SLURM_CPUS_PER_TASK" --exit-when-idle="$idle"
  # The coordinator may be waiting for a node, so give this one back and queue again. It cancels its
  # workers when it is done.
  [[ -z $(jobs_named "$coordinator") ]] || scontrol requeue "$SLURM_JOB_ID"
}

# The absolute path of a program: beside this script if it is there, else on the PATH.
locate() {
  local path
  path=$(PATH=$(dirname "$script"):$PATH type -P "$1") || bad_input "$1 is not on the PATH"
  realpath -- "$path"
}

# Prints the new job's id. The user's options come later in "$@", and so win.
submit() {
  local id
  id=$(sbatch --parsable --chdir "$folder" --requeue --open-mode append --signal B:USR1@60 \
    --nodes 1 --ntasks 1 "$@") || return
  echo "${id%%;*}"
}

if [[ ${1-} == --job ]]; then
  "${2}_job" "${@:3}"
  exit
fi

workers=4 threads=4 idle=300 workers_only=false worker_sbatch=() coordinator_sbatch=()
words=$(getopt --name neuromod-slurm --options h \
  --longoptions help,workers:,threads:,idle:,worker-sbatch:,coordinator-sbatch:,workers-only \
  -- "$@") || exit 2
eval "set -- $words" # getopt has quoted each word.
while [[ $1 != -- ]]; do
  case $1 in
    -h | --help) usage && exit ;;
    --workers-only) workers_only=true ;;
    --worker-sbatch) worker_sbatch+=("$2") && shift ;;
    --coordinator-sbatch) coordinator_sbatch+=("$2") && shift ;;
    *)
      [[ $2 =~ ^[1-9][0-9]{0,6}$ ]] || bad_input "$1: expected a number from 1 up, found '$2'"
      printf -v "${1#--}" %s "$2" && shift
      ;;
  esac
  shift
done
[[ $# == 2 && -n $2 ]] || bad_input "expected one DIR; see \`neuromod-slurm --help\`"
script=$(realpath -- "${BASH_SOURCE[0]}")
server=$(locate neuromod-server)
worker=$(locate neuromod-worker)
type -P sbatch >/dev/null || bad_input "sbatch is not on the PATH; run this on a login node"
folder=$(realpath --canonicalize-missing -- "$2")
# Slurm reads both as part of a pattern for the log's name.
[[ $folder != *[%\\]* ]] || bad_input "$folder: Slurm cannot write logs to a path with % or \\"
mkdir -p -- "$folder/logs" || exit 2

# Jobs find each other by name, which holds a checksum of the folder.
read -r tag _ < <(cksum <<<"$folder")
coordinator_name=neuromod-coordinator-$tag workers_name=neuromod-worker-$tag

after=()
if ! $workers_only; then
  coordinator=$(jobs_named "$coordinator_name")
  if [[ -z $coordinator ]]; then
    coordinator=$(submit --cpus-per-task 2 --output logs/coordinator-%j.log \
      "${coordinator_sbatch[@]}" --job-name "$coordinator_name" \
      "$script" --job coordinator "$server" "$idle" "$workers_name")
  fi
  echo "coordinator: job $coordinator"
  after=(--dependency "after:$coordinator")
fi
array=$(submit --array "1-$workers" --cpus-per-task "$threads" --output logs/worker-%A_%a.log \
  "${after[@]}" "${worker_sbatch[@]}" --job-name "$workers_name" \
  "$script" --job worker "$worker" "$idle" "$coordinator_name")
echo "workers: job $array"
printf 'Once they run: neuromod watch --access %q\n' "$folder/access" >&2
