"""The .deb that CPack makes of the build folder, and the completion that it installs."""

import json
import os
import re
import subprocess

import pytest
from lab import BIN, ROOT

PROGRAMS = ["neuromod", "neuromod-server", "neuromod-worker"]
SLURM = ROOT / "deploy" / "slurm" / "neuromod-slurm.sh"


def output(*words, **options):
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def complete(program, *words, cwd=None,
             script=ROOT / "deploy" / "completion" / "neuromod.bash"):
    """What Tab offers at the end of the last word. The words are split as bash splits them."""
    return sorted(output("bash", "-c", """
        source "$1"; shift
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) last=${!#}
        _neuromod "$1" "${last#=}"
        ((${#COMPREPLY[@]} == 0)) || printf '%s\\n' "${COMPREPLY[@]}"
        """, "bash", script, program, *words, cwd=cwd).splitlines())


def test_the_package_runs_the_main_job_from_an_empty_folder(tmp_path):
    output("cpack", "--config", BIN.parent / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("neuromod_*.deb")
    output("dpkg-deb", "--extract", package, tmp_path / "root")
    usr, empty = tmp_path / "root" / "usr", tmp_path / "empty"
    empty.mkdir()
    env = {"PATH": f"{usr}/bin:{os.defpath}", "HOME": str(empty)}

    result = json.loads(output("neuromod", "run", "t-maze-single", "--json", cwd=empty, env=env))
    assert [(run["state"], run["solved"]) for run in result["runs"]] == [("done", True)]
    assert os.listdir(empty) == ["neuromod.db"]

    for program in [*PROGRAMS, "neuromod-slurm"]:
        script = usr / "share" / "bash-completion" / "completions" / program
        assert complete(usr / "bin" / program, "--he", script=script) == ["--help"]
    for unit in (ROOT / "deploy" / "systemd").iterdir():
        installed = (usr / "lib" / "systemd" / "system" / unit.name).read_text()
        assert (tmp_path / "root" / re.search("Documentation=file:/(.*)", installed)[1]).is_file()

    # Each library that a program loads comes from a package in Depends.
    depends = {entry.split()[0]
               for entry in output("dpkg-deb", "--field", package, "Depends").split(",")}
    files = {os.path.basename(path) for path in output("dpkg", "--listfiles", *filter(
        lambda name: not name.startswith("libspdlog"), depends)).split()}
    needed = set(re.findall(r"NEEDED +(\S+)", output(
        "objdump", "--private-headers", *(usr / "bin" / program for program in PROGRAMS))))
    # spdlog's entry is a virtual package, which has no files of its own.
    assert any(name.startswith("libspdlog") for name in depends)
    assert needed and {name for name in needed - files if "spdlog" not in name} == set()


@pytest.mark.parametrize("words, offered", [
    (["neuromod", "su"], ["submit"]),
    (["neuromod", "run", "t-maze-s"], ["t-maze-single"]),
    (["neuromod", "run", "--seed", "3", "--json", "t-maze-s"], ["t-maze-single"]),
    (["neuromod", "run", "--set", "seed", "=", "3", "t-maze-s"], ["t-maze-single"]),
    (["neuromod", "run", "my"], ["my folder", "my maze.toml"]),
    (["neuromod", "run", "--se"], ["--seed", "--set"]),
    (["neuromod", "run", "--set", "task.t_maze.dep"], ["task.t_maze.depth="]),
    (["neuromod", "run", "--set", "seed", "="], []),
    (["neuromod", "run", "--seed", ""], []),
    (["neuromod", "evaluate", "bee", "my n"], ["my network.json"]),
    (["neuromod", "history", "1", "--format", ""], ["csv", "json", "table"]),
    (["neuromod", "history", "1", "--format", "=", "c"], ["csv"]),
    (["neuromod", "list", "--access", "my"], ["my folder"]),
    (["neuromod", "nonsense", ""], []),
    (["neuromod-server", "--log-level", "w"], ["warning"]),
    (["neuromod-server", "--new-access", "--db", "my n"], ["my network.json"]),
    (["neuromod-worker", "--exit-when-idle", "--th"], ["--threads"]),
])
def test_completion(words, offered, tmp_path):
    (tmp_path / "my folder").mkdir()
    (tmp_path / "my maze.toml").touch()
    (tmp_path / "my network.json").touch()
    assert complete(BIN / words[0], *words[1:], cwd=tmp_path) == offered


def test_completion_offers_every_preset():
    presets = sorted(path.stem for path in (ROOT / "common" / "models" / "presets").glob("*.toml"))
    assert complete(BIN / "neuromod", "presets", "") == presets


@pytest.mark.parametrize("words, cause", [
    ([], "expected one DIR"),
    (["lab", "--workers", "0"], "--workers: expected a number"),
    (["lab", "--threads", "many"], "--threads: expected a number"),
    (["lab", "--wrokers", "3"], "--wrokers"),
])
def test_the_slurm_script_refuses_bad_usage(words, cause, tmp_path):
    done = subprocess.run([SLURM, *words], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and cause in done.stderr and not os.listdir(tmp_path)
