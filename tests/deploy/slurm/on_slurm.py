"""neuromod-slurm on a real Slurm. Start it with run.sh, which makes the namespaces."""

import os
import re
import socket
import subprocess
import time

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
NodeName=localhost CPUs=8
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=main Nodes=localhost PriorityTier=2 Default=YES
PartitionName=preempt Nodes=localhost PriorityTier=1 GraceTime=5
"""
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


def submit(lab, folder, *words):
    """The ids of the jobs, by role."""
    done = lab.cli(folder, "--threads", 1, *words, env={"PATH": f"{BIN}:{os.environ['PATH']}"},
                   program=ROOT / "deploy" / "slurm" / "neuromod-slurm.sh")
    return dict(re.findall(r"(\w+): job (\d+)", done.stdout))


def log(folder, role, name):
    path = folder / "logs" / f"{role}-{name}.log"
    return path.read_text() if path.exists() else ""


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
    wait_until(lambda: not slurm("squeue", "--noheader"))


def test_a_preempted_worker_drains_and_comes_back(lab):
    jobs = submit(lab, "lab", "--workers", 1, "--worker-sbatch", "--partition=preempt")
    worker = f"{jobs['workers']}_1"
    wait_until(lambda: "joined" in log(lab.dir / "lab", "worker", worker))
    slurm("sbatch", "--cpus-per-task=6", "--output=/dev/null", "--wrap=true")
    wait_until(lambda: log(lab.dir / "lab", "worker", worker).count("joined") == 2)
    assert re.search("PREEMPTION.*draining|draining.*PREEMPTION",
                     log(lab.dir / "lab", "worker", worker), re.DOTALL)
    slurm("scancel", *jobs.values())
    wait_until(lambda: not slurm("squeue", "--noheader"))


def test_a_job_near_its_time_limit_requeues_itself(lab):
    jobs = submit(lab, "lab", "--workers", 1, "--worker-sbatch", "--time=1")
    worker = f"{jobs['workers']}_1"
    wait_until(lambda: log(lab.dir / "lab", "worker", worker).count("worker: 1 threads") == 2)
    assert "TIME LIMIT" not in log(lab.dir / "lab", "worker", worker)
    slurm("scancel", *jobs.values())
    wait_until(lambda: not slurm("squeue", "--noheader"))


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
    wait_until(lambda: not slurm("squeue", "--noheader"))
    assert job(coordinator)["JobState"] == "COMPLETED"
    assert lab.sql(folder / "neuromod.db", "SELECT state FROM runs") == [("done",)]
