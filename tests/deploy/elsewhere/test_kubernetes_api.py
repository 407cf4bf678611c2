"""The manifests, before a real API server that enforces the `restricted` Pod Security level.

The server and its etcd are the test's own. There are no nodes or controllers, so no pod runs.
"""

import contextlib
import json
import os
import pathlib
import secrets
import shutil
import socket
import subprocess
import time

import pytest
from needs import lacks

FOLDER = pathlib.Path(__file__).resolve().parents[3] / "deploy" / "kubernetes"
PACKAGES = {"etcd": "etcd", "kube-apiserver": "kubernetes-server", "kubectl": "kubernetes-client"}
NAMESPACE = "restricted"
WORKLOADS = ["statefulset.apps/neuromod", "deployment.apps/neuromod-worker"]
START_SECONDS = 180


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for _ in range(count)]


class Cluster:
    """etcd and an API server on loopback, with all their files in one folder."""

    def __init__(self, folder):
        self.dir = folder
        self.servers = {}
        # Nothing else is inherited: no KUBECONFIG, ETCD_* or proxy can lead to another cluster.
        self.env = {"PATH": os.environ["PATH"], "HOME": str(folder)}

    def start(self):
        client_port, peer_port, port = free_ports(3)
        etcd, peer = f"http://127.0.0.1:{client_port}", f"http://127.0.0.1:{peer_port}"
        token = secrets.token_hex(16)
        (self.dir / "tokens.csv").write_text(f"{token},tester,tester,system:masters\n")
        (self.dir / "kubeconfig").write_text(json.dumps({
            "apiVersion": "v1", "kind": "Config", "current-context": "test",
            "clusters": [{"name": "test", "cluster": {
                "server": f"https://127.0.0.1:{port}",
                "certificate-authority": "certs/apiserver.crt"}}],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {
                "cluster": "test", "user": "test", "namespace": NAMESPACE}}]}))
        self.serve("etcd", "--data-dir=etcd", f"--listen-client-urls={etcd}",
                   f"--advertise-client-urls={etcd}", f"--listen-peer-urls={peer}",
                   f"--initial-advertise-peer-urls={peer}", f"--initial-cluster=default={peer}")
        self.serve("kube-apiserver", f"--etcd-servers={etcd}", "--bind-address=127.0.0.1",
                   f"--secure-port={port}", "--cert-dir=certs", "--token-auth-file=tokens.csv",
                   "--authorization-mode=RBAC", "--service-cluster-ip-range=10.0.0.0/24",
                   # The reconciler refuses to publish a loopback address.
                   "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none",
                   # It must have a key to sign tokens with. The one it makes for TLS will do.
                   "--service-account-signing-key-file=certs/apiserver.key",
                   "--service-account-key-file=certs/apiserver.key",
                   f"--service-account-issuer=https://127.0.0.1:{port}")
        deadline = time.monotonic() + START_SECONDS
        while (ready := self.attempt("get", "--raw=/readyz")).returncode != 0:
            ended = [name for name, server in self.servers.items() if server.poll() is not None]
            if ended or time.monotonic() > deadline:
                logs = [f"{name}:\n{(self.dir / f'{name}.log').read_text()[-3000:]}"
                        for name in ended or self.servers]
                pytest.fail("\n".join(["The API server did not start.", ready.stderr, *logs]))
            time.sleep(0.5)

    def serve(self, program, *flags):
        with open(self.dir / f"{program}.log", "w") as log:
            self.servers[program] = subprocess.Popen(
                [program, *flags], cwd=self.dir, env=self.env, stdin=subprocess.DEVNULL,
                stdout=log, stderr=log)

    def stop(self):
        for server in self.servers.values():
            server.kill()
            server.wait()

    def attempt(self, *words, stdin=""):
        return subprocess.run(
            ["kubectl", "--kubeconfig", self.dir / "kubeconfig", "--warnings-as-errors", *words],
            env=self.env, input=stdin, capture_output=True, text=True, timeout=120)

    def kubectl(self, *words):
        done = self.attempt(*words)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    def get(self, name):
        return json.loads(self.kubectl("get", name, "--output=json"))

    def create(self, item):
        return self.attempt("create", "--validate=strict", "-f", "-", stdin=json.dumps(item))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if missing := [program for program in PACKAGES if not shutil.which(program)]:
        lacks("kubernetes", f"Not on the PATH: {', '.join(missing)}. Install "
              f"{' '.join(PACKAGES[program] for program in missing)} from conda-forge.")
    cluster = Cluster(tmp_path_factory.mktemp("kubernetes"))
    try:
        cluster.start()
        cluster.kubectl("create", "namespace", NAMESPACE)
        cluster.kubectl("label", "namespace", NAMESPACE,
                        "pod-security.kubernetes.io/enforce=restricted",
                        "pod-security.kubernetes.io/warn=restricted")
        cluster.kubectl("create", "serviceaccount", "default")  # A controller's job, elsewhere.
        yield cluster
    finally:
        cluster.stop()


@pytest.fixture(scope="module")
def applied(cluster):
    return cluster.kubectl("apply", "--validate=strict", "-k", FOLDER, "--output=name").split()


def pod_from(workload, name):
    """The pod that the workload's controller would ask for."""
    template = workload["spec"]["template"]
    for claim in workload["spec"].get("volumeClaimTemplates", []):
        volume = claim["metadata"]["name"]
        template["spec"].setdefault("volumes", []).append(
            {"name": volume, "persistentVolumeClaim": {"claimName": f"{volume}-{name}"}})
    return {"apiVersion": "v1", "kind": "Pod", "metadata": {**template["metadata"], "name": name},
            "spec": template["spec"]}


def allow_escalation(spec):
    spec["containers"][0]["securityContext"]["allowPrivilegeEscalation"] = True


def test_the_kustomization_applies_without_a_warning(applied):
    assert sorted(applied) == sorted(["service/neuromod", *WORKLOADS])


@pytest.mark.parametrize("name", WORKLOADS)
def test_a_workloads_pod_is_admitted(cluster, applied, name):
    workload = cluster.get(name)
    done = cluster.create(pod_from(workload, workload["metadata"]["name"] + "-0"))
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("name", WORKLOADS)
def test_a_pod_that_allows_privilege_escalation_is_refused(cluster, applied, name):
    pod = pod_from(cluster.get(name), "escalating")
    allow_escalation(pod["spec"])
    done = cluster.create(pod)
    assert done.returncode != 0
    assert 'is forbidden: violates PodSecurity "restricted' in done.stderr
    assert "allowPrivilegeEscalation != false" in done.stderr


def test_a_workload_that_allows_privilege_escalation_draws_a_warning(cluster, applied):
    workload = cluster.get(WORKLOADS[1])
    workload["metadata"] = {"name": "escalating"}
    allow_escalation(workload["spec"]["template"]["spec"])
    done = cluster.create(workload)
    assert done.returncode != 0
    assert 'Warning: would violate PodSecurity "restricted' in done.stderr


def test_an_unknown_key_is_refused(cluster, applied):
    pod = pod_from(cluster.get(WORKLOADS[1]), "misspelt")
    pod["spec"]["securityContext"]["runAsNonroot"] = True
    done = cluster.create(pod)
    assert done.returncode != 0
    assert 'unknown field "spec.securityContext.runAsNonroot"' in done.stderr
