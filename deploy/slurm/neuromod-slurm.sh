#!/usr/bin/env bash
# Submits a coordinator and an array of workers to Slurm. Each job runs this same script, with --job.
set -euo pipefail

readonly most_restarts=5
# A user's defaults for these commands would hide jobs, or ask questions.
unset "${!SQUEUE_@}" "${!SCANCEL_@}" SLURM_TIME_FORMAT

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
  --task NAME=COMMAND           Workers offer the external task NAME, which this shell command serves.
                                It runs in the current folder. May be repeated
  --task-timeout SECONDS        How long a task's program may take to start or to answer (default: 30)
  --worker-sbatch OPTION        An option of sbatch for the workers. May be repeated
  --coordinator-sbatch OPTION   An option of sbatch for the coordinator. May be repeated
  --workers-only                The coordinator runs outside Slurm, with --access DIR/access

Example:
  neuromod submit t-maze-double --set repeats=150 --db ~/lab/neuromod.db
  neuromod-slurm ~/lab --workers 20 --threads 8 --worker-sbatch --partition=preempt
  neuromod-slurm ~/lab --task 'mine=python3 mine.py'
END
}

say() { echo "neuromod-slurm: $*" >&2; }
bad_input() { say "$@" && exit 2; }
fail() { say "$@" && exit 1; }

# Jobs find each other by name, which holds a checksum of the folder.
use_folder() {
  local tag
  folder=$1 tallies=$1/logs/.restarts
  read -r tag _ < <(cksum <<<"$folder")
  coordinator_name=neuromod-coordinator-$tag
  standby_name=neuromod-standby-$tag
  workers_name=neuromod-worker-$tag
}

# Slurm's controller times out when it is busy.
retry() {
  local pause
  for pause in 1 3 9; do
    "$@" && return 0
    sleep "$pause"
  done
  "$@"
}

# Prints "ID STATE" for this user's jobs of some names: without --states, those that have not ended.
jobs_named() {
  retry squeue --noheader --all --array --user "$UID" --format '%i %T' --name "$@"
}

# Prints nothing for a job that Slurm has forgotten.
state_of() { jobs_named "$1" --states all | awk -v id="$2" '$1 == id { print $2 }'; }

cancel_named() { retry scancel --user "$UID" --name "$@" || true; }

# Prints the id of a job with one of these names, if any is in the queue to stay. A job is COMPLETING
# both when it is cancelled and when it is requeued, and only waiting tells which.
staying_job() {
  local jobs id waited
  for ((waited = 0; waited < 120; waited += 2)); do
    jobs=$(jobs_named "$1") || return
    id=$(awk '$2 != "COMPLETING" && !found++ { print $1 }' <<<"$jobs")
    if [[ -n $id || -z $jobs ]]; then
      echo "$id"
      return
    fi
    ((waited > 0)) || say "waiting for job ${jobs%% *}, which is COMPLETING"
    sleep 2
  done
  say "job ${jobs%% *} is still COMPLETING, and may still have the database"
  return 1
}

# Prints the new job's id. The user's options come later in "$@", and so win.
submit() {
  local id
  id=$(sbatch --parsable --chdir "$folder" --requeue --open-mode append --nodes 1 --ntasks 1 \
    "$@") || return
  echo "${id%%;*}"
}

submit_coordinator() {
  submit --signal B:USR1@60 --cpus-per-task 2 --output "$folder/logs/coordinator-%j.log" \
    --dependency singleton "${coordinator_sbatch[@]}" --job-name "$coordinator_name" \
    "$script" --job coordinator "$folder" "$server" "$idle" "${coordinator_sbatch[@]}"
}

# Counts a restart of the coordinator, or of the worker with this id, unless it has had its share.
# Slurm's own count would include pre-emptions and time limits.
count_restart() {
  local count=0
  [[ ! -s $tallies/$1 ]] || count=$(wc -l <"$tallies/$1")
  ((count < most_restarts)) && mkdir -p -- "$tallies" && date >>"$tallies/$1"
}

# False once Slurm has cancelled or requeued this job. To requeue it then would undo an scancel.
still_running() {
  local state
  ! $stopped || return 1
  state=$(state_of "$SLURM_JOB_NAME" "$self") || state=RUNNING
  ! $stopped && [[ $state == RUNNING ]]
}

requeue_self() { ! still_running || scontrol requeue "$self"; }

preempted() { [[ $(scontrol show job "$self") =~ PreemptTime=[0-9] ]]; }

# Under PreemptMode=CANCEL Slurm does not requeue a job that it pre-empts. Where it has done so
# already, it refuses this second request. Slurm then ends the job, so this comes last.
requeue_if_preempted() { ! preempted || scontrol requeue "$self" 2>/dev/null || true; }

# Slurm requeues a job whose node fails, but not one that runs out of time, so the job does that
# itself when it is warned with SIGUSR1.
catch_signals() {
  stopped=false
  trap 'retry requeue_self || true' USR1
  # Slurm sends SIGTERM to the program too, and a second one would cut its draining short.
  trap 'stopped=true' TERM
}

# supervise TALLY PROGRAM...: runs a program, and again if a signal kills it. Sets `status` to its
# last exit status, and `outcome` to stopped (by Slurm), idle, failed or crashed.
supervise() {
  local tally=$1 pid tether=(setpriv --pdeathsig KILL)
  shift
  # Without cgroups, Slurm loses track of a program whose parent is killed, and it would keep the
  # database from its successor.
  "${tether[@]}" true 2>/dev/null || tether=()
  status=0 outcome=stopped
  until $stopped; do
    "${tether[@]}" "$@" &
    pid=$! status=0
    while kill -0 "$pid" 2>/dev/null; do wait "$pid" || true; done
    wait "$pid" || status=$?
    if ! still_running || preempted; then return 0; fi
    if ((status == 0)); then
      outcome=idle
    elif ((status <= 128)); then
      outcome=failed
      say "${1##*/} exited with status $status, and is not started again"
    elif count_restart "$tally"; then
      say "${1##*/} was killed by signal $((status - 128)); starting it again"
      sleep 1 || true
      continue
    else
      outcome=crashed
      say "${1##*/} was killed by signal $((status - 128)); giving up after $most_restarts restarts"
    fi
    return 0
  done
}

# A worker's job that failed or was pre-empted, and left no mark, was killed together with its script.
revive_workers() {
  local id state
  while sleep 20 && kill -0 $$ 2>/dev/null; do
    while read -r id state; do
      [[ ! -e $tallies/$id.ended ]] || continue
      if [[ $state == PREEMPTED ]] || count_restart "$id"; then
        say "the job of worker $id was killed; requeueing it"
        scontrol requeue "$id" || true
      fi
    done < <(jobs_named "$workers_name" --states FAILED,OUT_OF_MEMORY,PREEMPTED)
  done
}

coordinator_job() {
  server=$1 idle=$2 coordinator_sbatch=("${@:3}") self=$SLURM_JOB_ID
  local standby reviver
  catch_signals
  # The standby starts only if this script is killed before it can cancel it.
  cancel_named "$standby_name" --state PENDING
  if standby=$(submit "${coordinator_sbatch[@]}" --job-name "$standby_name" --cpus-per-task 1 \
    --time 1 --begin now --mail-type NONE --output "$folder/logs/coordinator-$self.log" \
    --dependency "afternotok:$self" --kill-on-invalid-dep yes \
    "$script" --job standby "$folder" "$self" "$@"); then
    scontrol release "$standby" || true # The coordinator's options may include --hold.
  else
    say "no standby job could be submitted, so this job will not come back if all of it is killed"
  fi
  revive_workers &
  reviver=$!
  supervise coordinator "$server" --db "$folder/neuromod.db" --access "$folder/access" \
    --listen 0.0.0.0:0 --exit-when-idle="$idle"
  kill "$reviver" 2>/dev/null || true
  [[ -z $standby ]] || retry scancel "$standby" || true
  case $outcome in
    stopped) requeue_if_preempted ;;
    idle | crashed) cancel_named "$workers_name" ;;
    # The cause may be a coordinator outside Slurm, which the running workers serve.
    failed) cancel_named "$workers_name" --state PENDING ;;
  esac
  exit "$status"
}

standby_job() {
  local killed=$1 state id
  server=$2 idle=$3 coordinator_sbatch=("${@:4}")
  state=$(state_of "$coordinator_name" "$killed")
  id=$(staying_job "$coordinator_name")
  [[ $state != CANCELLED && -z $id ]] || return 0
  if [[ $state != PREEMPTED ]] && ! count_restart coordinator; then
    cancel_named "$workers_name"
    fail "the coordinator's job was killed; giving up after $most_restarts restarts"
  fi
  say "the coordinator's job was killed; requeueing it"
  # Slurm forgets a job some minutes after its end.
  if [[ -z $state ]] || ! scontrol requeue "$killed"; then
    id=$(submit_coordinator)
    scontrol release "$id"
    say "it carries on as job $id"
  fi
}

worker_job() {
  local workplace=$1 worker=$2 coordinator
  # One task's SLURM_JOB_ID is the id of the whole array.
  self=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  catch_signals
  rm -f -- "$tallies/$self.ended"
  if cd -- "$workplace"; then
    supervise "$self" "$worker" --access "$folder/access" --threads "$SLURM_CPUS_PER_TASK" "${@:3}"
  else
    say "the tasks' commands run in $workplace, which $HOSTNAME cannot see"
    status=1 outcome=failed
  fi
  case $outcome in
    stopped) requeue_if_preempted ;;
    # The coordinator may be waiting for a node, so give this one back and queue again. It cancels
    # its workers when it is done.
    idle)
      coordinator=$(staying_job "$coordinator_name,$standby_name") || coordinator=unknown
      [[ -z $coordinator ]] || retry requeue_self
      ;;
    failed | crashed) mkdir -p -- "$tallies" && touch -- "$tallies/$self.ended" ;;
  esac
  exit "$status"
}

# The absolute path of a program: beside this script if it is there, else on the PATH.
locate() {
  local path
  path=$(PATH=$(dirname "$script"):$PATH type -P "$1") || bad_input "$1 is not on the PATH"
  realpath -- "$path"
}

# A worker would refuse the same, but only once it had waited for a node.
add_task() {
  local name=${1%%=*}
  [[ $1 =~ ^[A-Za-z0-9_-]{1,64}=.*[^[:space:]] ]] || bad_input "--task: expected NAME=COMMAND," \
    "with a name of 1 to 64 letters, digits, - and _; found '$1'"
  [[ " ${task_names[*]} " != *" $name "* ]] || bad_input "--task: '$name' is given twice"
  ((${#task_names[@]} < 100)) || bad_input "--task: more than 100 tasks"
  task_names+=("$name")
  worker_options+=("--task=$1")
}

check_number() {
  if ! [[ $2 =~ ^[1-9][0-9]{0,6}$ ]] || (($2 > $3)); then
    bad_input "$1: expected a number from 1 to $3, found '$2'"
  fi
}

# sbatch says only "Invalid job array specification".
check_array_size() {
  local config most=$workers limit
  config=$(scontrol show config) || fail "Slurm does not answer; nothing was submitted"
  if [[ $config =~ MaxArraySize\ *=\ *([0-9]+) ]] && ((BASH_REMATCH[1] <= most)); then
    most=$((BASH_REMATCH[1] - 1)) limit="MaxArraySize is ${BASH_REMATCH[1]}"
  fi
  if [[ $config =~ max_array_tasks=([0-9]+) ]] && ((BASH_REMATCH[1] < most)); then
    most=${BASH_REMATCH[1]} limit="max_array_tasks is ${BASH_REMATCH[1]}"
  fi
  ((most > 0)) || fail "this Slurm allows no job arrays ($limit); nothing was submitted"
  ((most == workers)) || bad_input "--workers: at most $most at a time, since Slurm's $limit." \
    "Run the script again to add more; nothing was submitted"
}

# Slurm may accept a job that its partition can never run.
check_can_run() {
  local reason
  reason=$(squeue --noheader --all --jobs "$1" --format %r 2>/dev/null) || return 0
  if [[ $reason =~ Partition(Config|TimeLimit|NodeLimit)|BadConstraints ]]; then
    fail "$2 would never start: the partition does not have the time, cores, memory or nodes" \
      "that were asked for (${BASH_REMATCH[0]})"
  fi
}

withdraw() {
  ((${#submitted[@]} == 0)) || retry scancel "${submitted[@]}" ||
    fail "cancel what is left of the fleet with: scancel ${submitted[*]}"
  say "no job was added to the queue"
}

# Sets `coordinator` to the folder's coordinator, which is submitted if there is none.
ensure_coordinator() {
  coordinator=$(staying_job "$coordinator_name")
  [[ -z $coordinator ]] || return 0
  cancel_named "$standby_name"
  rm -f -- "$tallies/coordinator"
  coordinator=$(submit_coordinator) || fail "Slurm refused the coordinator"
  submitted+=("$coordinator")
  check_can_run "$coordinator" "the coordinator"
}

script=$(realpath -- "${BASH_SOURCE[0]}")
if [[ ${1-} == --job ]]; then
  use_folder "$3"
  "${2}_job" "${@:4}"
  exit
fi

workers=4 threads=4 idle=300 task_timeout='' workers_only=false
worker_sbatch=() coordinator_sbatch=() worker_options=() task_names=()
words=$(getopt --name neuromod-slurm --options h \
  --longoptions help,workers:,threads:,idle:,task:,task-timeout: \
  --longoptions worker-sbatch:,coordinator-sbatch:,workers-only -- "$@") || exit 2
eval "set -- $words" # getopt has quoted each word.
while [[ $1 != -- ]]; do
  case $1 in
    -h | --help) usage && exit ;;
    --workers-only) workers_only=true && shift && continue ;;
    --worker-sbatch) worker_sbatch+=("$2") ;;
    --coordinator-sbatch) coordinator_sbatch+=("$2") ;;
    --task) add_task "$2" ;;
    --task-timeout) check_number "$1" "$2" 1000000 && task_timeout=$2 ;;
    --workers) check_number "$1" "$2" 9999999 && workers=$2 ;;
    --threads) check_number "$1" "$2" 4096 && threads=$2 ;;
    --idle) check_number "$1" "$2" 1000000 && idle=$2 ;;
  esac
  shift 2
done
[[ $# == 2 && -n $2 ]] || bad_input "expected one DIR; see \`neuromod-slurm --help\`"
server=$(locate neuromod-server)
worker=$(locate neuromod-worker)
type -P sbatch >/dev/null || bad_input "sbatch is not on the PATH; run this on a login node"
use_folder "$(realpath --canonicalize-missing -- "$2")"
# Slurm reads both as part of a pattern for the log's name.
[[ $folder != *[%\\]* ]] || bad_input "$folder: Slurm cannot write logs to a path with % or \\"
check_array_size
mkdir -p -- "$folder/logs" || exit 2
[[ -w $folder/logs ]] || bad_input "$folder/logs is not writable"

workplace=$folder
((${#task_names[@]} == 0)) || workplace=$PWD
worker_options+=(--exit-when-idle="$idle" ${task_timeout:+--task-timeout "$task_timeout"})

# Two of these scripts at once would each submit a coordinator. Some file systems have no locks.
exec {lock}>>"$folder/logs/.lock"
flock --wait 150 "$lock" 2>/dev/null || true

submitted=() after=()
trap withdraw EXIT
if ! $workers_only; then
  ensure_coordinator
  after=(--dependency "after:$coordinator")
fi
array=$(submit --signal B:USR1@60 --array "1-$workers" --cpus-per-task "$threads" \
  --output "$folder/logs/worker-%A_%a.log" "${after[@]}" "${worker_sbatch[@]}" \
  --job-name "$workers_name" "$script" --job worker "$folder" "$workplace" "$worker" \
  "${worker_options[@]}") || fail "Slurm refused the workers"
submitted+=("$array")
check_can_run "$array" "the workers"
# A coordinator that was in the queue already may have ended meanwhile, and cancelled these workers.
if ! $workers_only && [[ ${submitted[0]} != "$coordinator" ]]; then
  coordinator=$(staying_job "$coordinator_name")
  [[ -n $coordinator ]] || fail "the coordinator has just ended; run this again"
fi
trap - EXIT

$workers_only || echo "coordinator: job $coordinator"
echo "workers: job $array"
printf 'Once they run: neuromod watch --access %q\n' "$folder/access" >&2
