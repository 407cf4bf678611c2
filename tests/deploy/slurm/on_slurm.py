"""neuromod-slurm on a real Slurm. Start it with run.sh, which makes the namespaces."""

import os
import re
import shlex
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
from lab import BIN, ROOT, SMALL, Process, sets

CONFIG = """
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket={0}/munge.socket,cred_expire=10
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
Epilog={0}/epilog
NodeName=localhost CPUs=8
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=main Nodes=localhost PriorityTier=2 Default=YES
PartitionName=preempt Nodes=localhost PriorityTier=1 GraceTime=5
PartitionName=cancel Nodes=localhost PriorityTier=1 PreemptMode=CANCEL
PartitionName=cancel-later Nodes=localhost PriorityTier=1 PreemptMode=CANCEL GraceTime=5
PartitionName=short Nodes=localhost MaxTime=10
"""
# Keeps the jobs of a folder COMPLETING while it has a file named linger.
EPILOG = """#!/bin/sh
while [ -e "$SLURM_JOB_WORK_DIR/linger" ]; do /bin/sleep 0.2; done
"""
TASK = """
import sys

import neuromod


class Pay:
    observation_space = neuromod.Discrete(1)
    action_space = neuromod.Discrete(2)

    def reset(self, *, seed=None):
        return 0, {}

    def step(self, action):
        return 0, len(sys.argv[1]), True, False, {}


neuromod.serve(Pay)
"""
TASK_SPEC = """
task.external = {{name = "{}", actions = 2, discrete = true, episodes = 1}}
evolution = {{population = 10, generations = 2}}
"""
SCRIPT = ROOT / "deploy" / "slurm" / "neuromod-slurm.sh"
ENV = {"PATH": f"{BIN}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT / "client" / "python"),
       "PYTHONDONTWRITEBYTECODE": "1"}
# Long enough to outlast the requeueing.
LONG = ["t-maze-double", *sets(evolution__population=200, evolution__generations=1000)]
AWKWARD = "my lab's $HOME; `x` \"*\""


def slurm(*words):
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, slurm("squeue", "--states=all")
        time.sleep(0.5)


def job(name):
    return dict(re.findall(r"(\w+)=(\S*)", slurm("scontrol", "show", "job", name)))


@pytest.fixture(scope="module", autouse=True)
def cluster(tmp_path_factory):
    assert socket.if_nameindex()[0][1] == "lo" and os.getppid() == 1, "start this with run.sh"
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "slurm.conf").write_text(CONFIG.format(folder))
    (folder / "epilog").write_text(EPILOG)
    (folder / "epilog").chmod(0o755)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    slurm("mungekey", "--create", f"--keyfile={folder}/munge.key")
    daemons = [Process(["munged", "--foreground", "--force", *(
        f"--{option}={folder}/munge.{option.removesuffix('-file')}"
        for option in ("key-file", "socket", "pid-file", "seed-file"))], folder / "munged")]
    wait_until((folder / "munge.socket").exists)
    daemons += [Process([name, "-D"], folder / name) for name in ("slurmctld", "slurmd")]
    wait_until(lambda: "idle" in subprocess.run("sinfo", capture_output=True, text=True).stdout)
    yield
    for daemon in reversed(daemons):
        daemon.terminate()
        daemon.wait()


@pytest.fixture(autouse=True)
def empty_queue():
    yield
    slurm("scancel", "--user=root")
    wait_until(lambda: not queue())


def queue():
    """The jobs that have not ended, as sorted pairs of role and state."""
    return sorted(re.findall(r"(?:neuromod-)?([a-z]+)\S* (\w+)",
                             slurm("squeue", "--noheader", "--array", "--format=%j %T")))


def ids(printed):
    return dict(re.findall(r"(\w+): job (\d+)", printed))


def submit(lab, folder, *words, **env):
    """The ids of the jobs, by role."""
    return ids(lab.cli(folder, "--threads", 1, *words, env={**ENV, **env}, program=SCRIPT).stdout)


def start_script(lab, *words, **env):
    stem = lab.dir / f"script-{len(lab.processes)}"
    lab.processes.append(Process([SCRIPT, *map(str, words)], stem, cwd=lab.dir,
                                 env={**lab.env, **ENV, **env}))
    return lab.processes[-1]


def kill(name, *programs):
    """Sends SIGKILL to those processes of a job that have these names."""
    mark = f"SLURM_JOB_ID={job(name)['JobId']}".encode()
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            words = (process / "cmdline").read_bytes().decode().split("\0")[:2]
            if mark in (process / "environ").read_bytes().split(b"\0"):
                found += [int(process.name) for word in words if Path(word).name in programs]
    assert found
    for pid in sorted(found):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def log(folder, role, name):
    path = folder / "logs" / f"{role}-{name}.log"
    return path.read_text() if path.exists() else ""


def wait_for(folder, role, name, text, times=1):
    wait_until(lambda: log(folder, role, name).count(text) >= times)


def start_fleet(lab, *words, workers=1):
    """Returns the folder, the coordinator's id and the workers' ids, once all have joined."""
    folder = lab.dir / "lab"
    jobs = submit(lab, folder, "--workers", workers, *words)
    names = [f"{jobs['workers']}_{index + 1}" for index in range(workers)]
    for name in names:
        wait_for(folder, "worker", name, "joined")
    return folder, jobs["coordinator"], names


def test_requeued_jobs_give_the_record_of_an_undisturbed_run(lab):
    folder = lab.dir / AWKWARD
    folder.mkdir()
    db = folder / "neuromod.db"
    lab.cli("submit", *LONG, "--db", db)
    jobs = submit(lab, AWKWARD, "--workers", 2, "--idle", 90)
    coordinator, first, second = jobs["coordinator"], f"{jobs['workers']}_1", f"{jobs['workers']}_2"

    def advance():
        """Returns while the run is under way."""
        def progress():
            return lab.sql(db, "SELECT generations FROM runs")[0][0]
        before = progress()
        wait_until(lambda: progress() > before)
        assert lab.sql(db, "SELECT state FROM runs") == [("running",)]

    wait_until(lambda: all("joined" in log(folder, "worker", name) for name in (first, second)))
    advance()
    slurm("scontrol", "requeue", first)
    wait_until(lambda: "draining" in log(folder, "worker", first))
    advance()
    slurm("scontrol", "requeue", coordinator)
    wait_until(lambda: log(folder, "coordinator", coordinator).count("listening") == 2)
    assert "all progress is saved" in log(folder, "coordinator", coordinator)
    advance()

    # The second worker finds the new port without a restart.
    wait_until(lambda: log(folder, "worker", second).count("joined") == 2)
    wait_until(lambda: log(folder, "worker", first).count("joined") == 2)
    lab.cli("watch", 1, "--access", folder / "access")
    lab.cli("run", *LONG, "--db", "alone.db")
    assert lab.record(db) == lab.record("alone.db")
    assert [job(name)["Restarts"] for name in (coordinator, first, second)] == ["1", "1", "0"]
    slurm("scancel", coordinator, jobs["workers"])
    wait_until(lambda: not queue())
    assert job(coordinator)["JobState"] == "CANCELLED"


def test_a_preempted_worker_drains_and_comes_back(lab):
    jobs = submit(lab, "lab", "--workers", 1, "--worker-sbatch", "--partition=preempt")
    worker = f"{jobs['workers']}_1"
    wait_until(lambda: "joined" in log(lab.dir / "lab", "worker", worker))
    slurm("sbatch", "--cpus-per-task=6", "--output=/dev/null", "--wrap=true")
    wait_until(lambda: log(lab.dir / "lab", "worker", worker).count("joined") == 2)
    assert re.search("PREEMPTION.*draining|draining.*PREEMPTION",
                     log(lab.dir / "lab", "worker", worker), re.DOTALL)


@pytest.mark.parametrize("partition", ["cancel", "cancel-later"])
def test_a_fleet_comes_back_where_preemption_cancels_jobs(lab, partition):
    folder, coordinator, (worker,) = start_fleet(
        lab, f"--worker-sbatch=-p{partition}", f"--coordinator-sbatch=-p{partition}")
    slurm("sbatch", "--cpus-per-task=8", "--output=/dev/null", "--wrap=true")
    wait_for(folder, "coordinator", coordinator, "listening", 2)
    wait_for(folder, "worker", worker, "joined", 2)
    assert [job(name)["Restarts"] for name in (coordinator, worker)] == ["1", "1"]
    assert not (folder / "logs" / ".restarts").exists()
    slurm("scancel", coordinator, worker)
    wait_until(lambda: not queue())
    assert [job(name)["JobState"] for name in (coordinator, worker)] == ["CANCELLED"] * 2


def test_a_job_near_its_time_limit_requeues_itself(lab):
    jobs = submit(lab, "lab", "--workers", 1, "--worker-sbatch", "--time=1")
    worker = f"{jobs['workers']}_1"
    wait_until(lambda: log(lab.dir / "lab", "worker", worker).count("worker: 1 threads") >= 3)
    assert "TIME LIMIT" not in log(lab.dir / "lab", "worker", worker)


def test_workers_queue_again_for_a_coordinator_that_waits_and_all_leave_when_done(lab):
    folder = lab.dir / "lab"
    folder.mkdir()
    lab.cli("submit", *SMALL, "--db", folder / "neuromod.db")
    # This array never starts, so it is for the coordinator to cancel.
    jobs = submit(lab, folder, "--idle", 5, "--worker-sbatch", "--hold")
    coordinator = jobs["coordinator"]
    wait_until(lambda: "listening" in log(folder, "coordinator", coordinator))
    slurm("scontrol", "requeuehold", coordinator)
    wait_until(lambda: job(coordinator)["JobState"] == "PENDING")

    assert submit(lab, folder, "--worker-sbatch", "--hold")["coordinator"] == coordinator
    worker = submit(lab, folder, "--workers-only", "--workers", 1, "--idle", 5)["workers"]
    wait_until(lambda: job(worker)["Restarts"] != "0")
    slurm("scontrol", "release", coordinator)
    wait_until(lambda: not queue())
    assert job(coordinator)["JobState"] == "COMPLETED"
    assert lab.sql(folder / "neuromod.db", "SELECT state FROM runs") == [("done",)]


def test_the_last_task_of_an_array_requeues_itself_alone_when_idle(lab):
    folder, coordinator, _ = start_fleet(lab)
    array = submit(lab, folder, "--workers", 2, "--idle", 8, "--worker-sbatch", "--hold")["workers"]
    first, last = f"{array}_1", f"{array}_2"
    slurm("scontrol", "release", first)
    wait_for(folder, "worker", first, "joined")
    slurm("scontrol", "suspend", first)
    slurm("scontrol", "release", last)
    wait_until(lambda: job(last)["Restarts"] == "1")
    assert job(last)["JobId"] == array
    assert (job(first)["JobState"], job(first)["Restarts"]) == ("SUSPENDED", "0")


def test_the_last_task_of_an_array_requeues_itself_alone_when_warned(lab):
    folder, _, (first, last) = start_fleet(lab, workers=2)
    assert job(last)["JobId"] == job(last)["ArrayJobId"]
    slurm("scontrol", "update", f"JobId={last}", "TimeLimit=1")
    wait_until(lambda: job(last)["Restarts"] == "1")
    assert (job(first)["JobState"], job(first)["Restarts"]) == ("RUNNING", "0")
    assert "draining" not in log(folder, "worker", first)


def test_a_warned_coordinator_requeues_itself_and_keeps_its_workers(lab):
    folder, coordinator, (worker,) = start_fleet(lab)
    slurm("scancel", "--batch", "--signal=USR1", coordinator)
    wait_for(folder, "worker", worker, "joined", 2)
    assert [job(name)["Restarts"] for name in (coordinator, worker)] == ["1", "0"]
    assert queue() == [("coordinator", "RUNNING"), ("standby", "PENDING"), ("worker", "RUNNING")]


def test_a_killed_coordinator_comes_back_five_times(lab):
    folder, coordinator, (worker,) = start_fleet(lab)
    for life in range(1, 7):
        wait_for(folder, "worker", worker, "joined", life)
        kill(coordinator, "neuromod-server")
    wait_until(lambda: not queue())
    assert job(coordinator)["JobState"] == "FAILED"
    assert "giving up after 5 restarts" in log(folder, "coordinator", coordinator)

    # A new fleet starts its count afresh.
    _, coordinator, (worker,) = start_fleet(lab)
    kill(coordinator, "neuromod-server")
    wait_for(folder, "worker", worker, "joined", 2)


def test_a_coordinator_killed_with_its_script_comes_back_five_times(lab):
    folder, coordinator, (worker,) = start_fleet(lab)
    script, server = "slurm_script", "neuromod-server"
    for life, victims in enumerate([[script, server], [script], *[[server]] * 3, [script]], 1):
        wait_for(folder, "worker", worker, "joined", life)
        kill(coordinator, *victims)
    wait_until(lambda: not queue())
    assert (job(coordinator)["JobState"], job(coordinator)["Restarts"]) == ("FAILED", "2")
    assert "giving up after 5 restarts" in log(folder, "coordinator", coordinator)


def test_a_coordinator_that_slurm_cannot_requeue_comes_back_as_a_new_job(lab):
    folder, coordinator, (worker,) = start_fleet(lab, "--coordinator-sbatch", "--no-requeue")
    slurm("scancel", "--batch", "--signal=KILL", coordinator)
    wait_for(folder, "worker", worker, "joined", 2)
    assert "it carries on as job" in log(folder, "coordinator", coordinator)


def test_killed_workers_come_back_five_times_and_one_with_an_error_does_not(lab):
    folder, coordinator, (first, last) = start_fleet(lab, workers=2)
    wrong = submit(lab, folder, "--workers", 1, NEUROMOD_SIMD="abacus")["workers"] + "_1"
    for life in range(1, 7):
        wait_for(folder, "worker", first, "joined", life)
        kill(first, "neuromod-worker")
    wait_until(lambda: job(first)["JobState"] == job(wrong)["JobState"] == "FAILED")
    assert "giving up after 5 restarts" in log(folder, "worker", first)

    # The look at the queue that finds this job passes over the other two.
    kill(last, "slurm_script", "neuromod-worker")
    wait_for(folder, "worker", last, "joined", 2)
    assert [job(name)["Restarts"] for name in (first, wrong, last)] == ["0", "0", "1"]
    assert log(folder, "worker", wrong).count("NEUROMOD_SIMD") == 1
    assert "is not started again" in log(folder, "worker", wrong)


def test_a_coordinator_with_an_error_does_not_come_back_and_leaves_no_workers(lab):
    folder = lab.dir / "lab"
    folder.mkdir()
    (folder / "neuromod.db").write_text("This is no database. " * 100)
    coordinator = submit(lab, folder, "--idle", 5)["coordinator"]
    wait_until(lambda: not queue())
    assert (job(coordinator)["JobState"], job(coordinator)["Restarts"]) == ("FAILED", "0")
    assert log(folder, "coordinator", coordinator).count("is not started again") == 1


@pytest.mark.parametrize("command, same", [(["scancel"], False), (["scontrol", "requeue"], True)],
                         ids=["cancelled", "requeued"])
def test_a_fleet_submitted_while_the_coordinator_completes_has_one_coordinator(lab, command, same):
    folder, old, _ = start_fleet(lab)
    (folder / "linger").touch()
    try:
        slurm(*command, old)
        again = start_script(lab, folder, "--workers", 1, "--threads", 1)
        again.wait_for("COMPLETING")
    finally:
        (folder / "linger").unlink()
    assert again.wait(60) == 0, again.log()
    jobs = ids(again.out())
    assert (jobs["coordinator"] == old) == same
    wait_for(folder, "worker", f"{jobs['workers']}_1", "joined")
    assert [state for role, state in queue() if role == "coordinator"] == ["RUNNING"]


def test_scripts_that_run_at_once_share_a_coordinator_whatever_squeue_is_set_to_show(lab):
    scripts = [start_script(lab, "lab", "--worker-sbatch", "--hold", SQUEUE_PARTITION="short")
               for _ in range(3)]
    assert [script.wait(60) for script in scripts] == [0, 0, 0]
    assert len({ids(script.out())["coordinator"] for script in scripts}) == 1


@pytest.mark.parametrize("words, cause", [
    (["--workers", 1001], "at most 1000 at a time, since Slurm's MaxArraySize is 1001"),
    (["--worker-sbatch", "--partition=nowhere"], "invalid partition"),
    (["--coordinator-sbatch", "--partition=nowhere"], "invalid partition"),
    (["--threads", 9], "the workers"),
    (["--worker-sbatch", "-pshort", "--worker-sbatch", "--time=11"], "workers would never start"),
    (["--coordinator-sbatch", "-pshort", "--coordinator-sbatch", "--time=11"],
     "coordinator would never start"),
    (["--idle", 1000001], "--idle: expected a number from 1 to 1000000"),
    (["--task", "python3 mine.py"], "expected NAME=COMMAND"),
    (["--task", "mine= "], "expected NAME=COMMAND"),
    (["--task", "mine=a", "--task", "mine=b"], "given twice"),
    (["--task-timeout", "soon"], "--task-timeout: expected a number"),
])
def test_a_fleet_that_cannot_be_whole_leaves_nothing_and_names_the_cause(lab, words, cause):
    done = lab.cli("lab", *words, env=ENV, program=SCRIPT, status=None)
    assert done.returncode != 0 and cause in done.stderr and not done.stdout, done.stderr
    wait_until(lambda: all(state != "COMPLETING" for _, state in queue()))
    assert queue() == []


def test_refused_workers_leave_a_running_fleet_alone(lab):
    folder, coordinator, (worker,) = start_fleet(lab)
    lab.cli(folder, "--worker-sbatch", "--partition=nowhere", env=ENV, program=SCRIPT, status=1)
    assert [job(name)["JobState"] for name in (coordinator, worker)] == ["RUNNING", "RUNNING"]


def test_workers_serve_a_coordinator_outside_slurm_and_end_when_idle(lab):
    folder = lab.dir / "lab"
    folder.mkdir()
    lab.server("--access", folder / "access", db=folder / "neuromod.db")
    lab.cli("submit", *SMALL, "--access", folder / "access")
    jobs = submit(lab, folder, "--workers-only", "--workers", 1, "--idle", 3)
    wait_until(lambda: not queue())
    assert list(jobs) == ["workers"] and job(jobs["workers"])["Restarts"] == "0"
    assert lab.sql(folder / "neuromod.db", "SELECT state FROM runs") == [("done",)]


def test_a_paused_run_does_not_keep_the_jobs(lab):
    folder = lab.dir / "lab"
    folder.mkdir()
    lab.cli("submit", *SMALL, "--db", folder / "neuromod.db")
    lab.cli("pause", 1, "--db", folder / "neuromod.db")
    coordinator = submit(lab, folder, "--workers", 1, "--idle", 3)["coordinator"]
    wait_until(lambda: not queue())
    assert job(coordinator)["JobState"] == "COMPLETED"
    assert lab.sql(folder / "neuromod.db", "SELECT state FROM runs") == [("paused",)]


def test_tasks_reach_the_workers_as_typed_and_run_in_the_current_folder(lab):
    folder = lab.dir / "lab"
    folder.mkdir()
    (lab.dir / "pay.py").write_text(TASK)
    texts = {"plain": "x", "awkward": f"{AWKWARD} a=b,c %j \\\n#SBATCH --hold"}
    commands = {name: f"/usr/bin/python3 pay.py {shlex.quote(texts[name])}" for name in texts}
    commands["silent"] = "sleep 100"
    for name in commands:
        (lab.dir / "spec.toml").write_text(TASK_SPEC.format(name))
        lab.cli("submit", "spec.toml", "--db", folder / "neuromod.db")
    submit(lab, folder, "--workers", 1, "--task-timeout", 5,
           *(word for pair in commands.items() for word in ("--task", "=".join(pair))))
    wait_until((folder / "access" / "client.json").exists)
    for run, text in enumerate(texts.values(), 1):
        lab.cli("watch", run, "--access", folder / "access")
        assert lab.sql(folder / "neuromod.db", "SELECT DISTINCT best FROM generations "
                       "WHERE run_id = ?", run) == [(len(text),)]
    assert "5s (--task-timeout)" in lab.cli("watch", 3, "--access", folder / "access",
                                            status=1).stderr
