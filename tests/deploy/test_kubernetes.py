"""The manifests, without a cluster: against the API's schema, and on the real programs."""

import copy
import json
import os
import re
import shutil
import socket
import subprocess
import tarfile
import urllib.request

import pytest
import yaml
from lab import ROOT, SMALL

FOLDER = ROOT / "deploy" / "kubernetes"
SCHEMA = ROOT / "tests" / "deploy" / "schema"
KUSTOMIZATION = yaml.safe_load((FOLDER / "kustomization.yaml").read_text())
OBJECTS = [item for name in KUSTOMIZATION["resources"]
           for item in yaml.safe_load_all((FOLDER / name).read_text())]
SERVICE, COORDINATOR, WORKERS = OBJECTS


def pod_of(workload):
    return workload["spec"]["template"]["spec"]


def containers_of(workload):
    return pod_of(workload).get("initContainers", []) + pod_of(workload)["containers"]


def port_named(name):
    ports = pod_of(COORDINATOR)["containers"][0]["ports"]
    return next(port["containerPort"] for port in ports if port["name"] == name)


def test_manifests_fit_the_schema_and_mistakes_do_not():
    if not (SCHEMA / "node_modules" / ".package-lock.json").exists():
        subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"], cwd=SCHEMA,
                       check=True)
    misspelt, mistyped = copy.deepcopy(WORKERS), copy.deepcopy(WORKERS)
    pod_of(misspelt)["containers"][0]["securityContext"]["runAsNonroot"] = True
    mistyped["spec"]["replicas"] = "four"
    done = subprocess.run(["node", SCHEMA / "validate.js"], stdout=subprocess.PIPE, check=True,
                          input=json.dumps([*OBJECTS, misspelt, mistyped]), text=True)
    assert json.loads(done.stdout) == [[]] * len(OBJECTS) + [
        ["/spec/template/spec/containers/0/securityContext/runAsNonroot: unknown key"],
        ["/spec/replicas: type"]]


def test_selectors_find_the_right_pods():
    def selects(selector, workload):
        return selector.items() <= workload["spec"]["template"]["metadata"]["labels"].items()

    for selector, own, other in [(SERVICE["spec"]["selector"], COORDINATOR, WORKERS),
                                 (COORDINATOR["spec"]["selector"]["matchLabels"], COORDINATOR,
                                  WORKERS),
                                 (WORKERS["spec"]["selector"]["matchLabels"], WORKERS,
                                  COORDINATOR)]:
        assert selects(selector, own) and not selects(selector, other)


@pytest.mark.parametrize("workload", [COORDINATOR, WORKERS], ids=["coordinator", "workers"])
def test_pods_run_as_the_images_user_who_is_not_root(workload):
    context = pod_of(workload)["securityContext"]
    users = re.findall(r"^USER (.*)", (FOLDER / "Containerfile").read_text(), re.MULTILINE)
    assert users == [f"{context['runAsUser']}:{context['runAsGroup']}"]
    assert context["runAsNonRoot"] and context["runAsUser"] != 0
    for container in containers_of(workload):
        assert container["image"] == KUSTOMIZATION["images"][0]["name"]
        assert container["securityContext"]["allowPrivilegeEscalation"] is False


def test_the_image_unpacks_one_release_and_refuses_two(tmp_path):
    lines = (FOLDER / "Containerfile").read_text().replace("\\\n", "")
    pattern = re.search(r"^COPY (build/\S+)", lines, re.MULTILINE)[1]
    script = re.search(r"^RUN (.*)", lines, re.MULTILINE)[1]
    assert "!" + pattern in (ROOT / ".dockerignore").read_text().splitlines()
    program = tmp_path / "program"
    program.touch(0o700)

    def unpack(*versions):
        stage = tmp_path / "+".join(versions)
        stage.mkdir()
        for version in versions:
            name = os.path.basename(pattern).replace("*", version)
            with tarfile.open(stage / name, "w:gz") as archive:
                archive.add(program, f"neuromod-{version}/bin/neuromod")
        return stage, subprocess.run(["sh", "-c", script], cwd=stage, capture_output=True,
                                     text=True)

    stage, done = unpack("1.0")
    assert done.returncode == 0, done.stderr
    assert (stage / "neuromod" / "bin" / "neuromod").stat().st_mode & 0o777 == 0o755
    _, done = unpack("1.0", "1.1")
    assert done.returncode == 1 and "Keep one release" in done.stderr


class Pod:
    """A workload's command lines on this machine: a folder for each volume, and loopback ports."""

    def __init__(self, lab, workload, addresses):
        self.lab, self.addresses = lab, addresses
        self.dir = lab.dir / workload["metadata"]["name"]
        for claim in workload["spec"].get("volumeClaimTemplates", []):
            (self.dir / claim["metadata"]["name"]).mkdir(parents=True, exist_ok=True)
        for volume in pod_of(workload)["volumes"]:
            folder = self.dir / volume["name"]
            shutil.rmtree(folder, ignore_errors=True)  # Only a claim outlives a pod.
            folder.mkdir(parents=True)
            if secret := volume.get("secret"):
                for item in secret["items"]:
                    shutil.copy(lab.dir / secret["secretName"] / item["key"], folder / item["path"])
                    (folder / item["path"]).chmod(secret["defaultMode"])
        *preparations, main = containers_of(workload)
        for container in preparations:
            subprocess.run(self.words(container), check=True)
        self.env = {item["name"]: self.local(main, item["value"]) for item in main.get("env", [])}
        self.process = lab.start(*self.words(main), env=self.env)

    def words(self, container):
        return [self.local(container, word)
                for word in container["command"] + container.get("args", [])]

    def local(self, container, word):
        """Fails on a path that is on no volume, and on an address that nothing serves."""
        flag, equals, value = word.rpartition("=")
        if value.startswith("/"):
            mount, _, rest = value[1:].partition("/")
            volumes = {item["mountPath"]: item["name"] for item in container["volumeMounts"]}
            value = os.path.join(self.dir, volumes["/" + mount], rest)
        elif ":" in value:
            value = self.addresses[value]
        return flag + equals + value


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def test_the_manifests_commands_make_a_fleet_that_outlives_its_coordinators_pod(lab):
    addresses = {}
    for port in SERVICE["spec"]["ports"]:
        addresses[f"{SERVICE['metadata']['name']}:{port['port']}"] = free = free_address()
        addresses[f"0.0.0.0:{port_named(port['targetPort'])}"] = free
    lab.cli("--new-access", "--access", "neuromod-access", program="neuromod-server")

    first = Pod(lab, COORDINATOR, addresses)
    first.process.wait_for("listening")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        get = pod_of(COORDINATOR)["containers"][0][probe]["httpGet"]
        address = addresses[f"0.0.0.0:{port_named(get['port'])}"]
        assert direct.open(f"http://{address}{get['path']}").read() == b"ok\n"
    lab.cli("submit", *SMALL, env=first.env)  # As `kubectl exec` does.
    first.process.terminate()
    assert first.process.wait(pod_of(COORDINATOR)["terminationGracePeriodSeconds"]) == 0

    second = Pod(lab, COORDINATOR, addresses)
    second.process.wait_for("listening")
    worker = Pod(lab, WORKERS, addresses)
    assert os.listdir(worker.dir / "secret") == ["worker.json"]
    assert os.listdir(second.dir / "secret") == ["server.json"]
    lab.cli("watch", 1, env=second.env)
    lab.cli("run", *SMALL, "--db", "alone.db")
    assert lab.record(second.dir / "data" / "neuromod.db") == lab.record("alone.db")
