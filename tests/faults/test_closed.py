"""Nobody without the access files reaches a run, and nobody with them reaches the machine."""

import shutil
import stat
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from lab import wait_until
from scenes import DB, assert_ends_undisturbed, part, small, workers
from wire import METHODS, bearer, call, connect, message_class, read_access

Code = grpc.StatusCode
ARMS = [{"spec": {"task": {"t_maze": {}}}}]


def outcome(channel, method, metadata, **fields):
    """The status code and the message of a call."""
    try:
        call(channel, method, metadata, **fields)
    except grpc.RpcError as error:
        return error.code(), error.details()
    return Code.OK, ""


@pytest.fixture
def control(lab, stack):
    """Starts a server, and calls its Control service with the client's token."""
    lab.server()
    access = read_access(lab.access, "client")
    channel = stack.enter_context(connect(access))
    return lambda name, **fields: outcome(channel, f"Control/{name}", bearer(access["token"]),
                                          **fields)


def test_every_rpc_needs_its_own_role_over_tls(lab):
    server = lab.server("--log-level", "debug")
    client, worker = (read_access(lab.access, role) for role in ("client", "worker"))
    tokens = {"Control": client["token"], "Fleet": worker["token"]}
    assert {method.split("/")[0] for method in METHODS} == set(tokens)
    with connect(client) as tls, grpc.insecure_channel(
            client["address"], [("grpc.enable_http_proxy", 0)]) as plaintext:
        for method in METHODS:
            right = tokens[method.split("/")[0]]
            other, = set(tokens.values()) - {right}
            for metadata in ([], bearer(""), bearer("x" * len(right)), bearer(right[:-1]),
                             bearer(right + "0"), bearer(other), [("authorization", right)]):
                assert outcome(tls, method, metadata)[0] == Code.UNAUTHENTICATED, method
            assert outcome(plaintext, method, bearer(right))[0] == Code.UNAVAILABLE, method
            assert outcome(tls, method, bearer(right))[0] in (
                Code.OK, Code.INVALID_ARGUMENT, Code.NOT_FOUND), method
    assert 0 < server.log().count("refused a call") < 20, "noted, but not once for each"
    assert not any(token[:-1] in server.log() for token in tokens.values())


def test_a_stranger_is_refused_before_the_request_is_read(lab):
    lab.server()
    with connect(read_access(lab.access, "client")) as channel:
        with pytest.raises(grpc.RpcError) as refusal:
            channel.unary_unary("/neuromod.v1.Control/Submit")(b"\xff" * 1000, timeout=60)
    assert refusal.value.code() == Code.UNAUTHENTICATED


def test_secrets_are_private_and_stay_out_of_logs_and_the_database(lab):
    server = lab.server("--log-level", "debug", umask=0)
    worker = lab.worker("--log-level", "debug")
    done = lab.cli("submit", *small(), "--wait")
    misused = lab.cli("list", "--access", lab.access / "worker.json", status=1)
    assert "other role" in misused.stderr
    assert stat.S_IMODE(lab.access.stat().st_mode) == 0o700
    assert {path.name: stat.S_IMODE(path.stat().st_mode) for path in lab.access.glob("*.json")} == {
        "client.json": 0o600, "worker.json": 0o600, "server.json": 0o600}
    written = server.log() + worker.log() + done.stdout + done.stderr + misused.stderr + "".join(
        path.read_text("latin-1") for path in lab.dir.glob(DB + "*"))
    identity = read_access(lab.access, "server")
    for secret in (identity["client_token"], identity["worker_token"], identity["key"].split()[3]):
        assert secret not in written


def test_new_access_shuts_out_old_copies_on_a_running_server(lab):
    server = lab.server()
    old = shutil.copytree(lab.access, lab.dir / "old")
    follower, outsider = lab.worker(), lab.worker("--access", old)
    lab.cli("submit", *small(), "--wait")
    lab.cli("--new-access", program="neuromod-server")
    wait_until(lambda: server.log().count("listening") == 2)
    lab.cli("list", "--access", old, status=1)
    new = read_access(lab.access, "client")
    with connect(new) as channel:  # The certificate is no secret, so the tokens must fail alone.
        for role, method in (("client", "Control/ListRuns"), ("worker", "Fleet/Work")):
            token = read_access(old, role)["token"]
            assert outcome(channel, method, bearer(token))[0] == Code.UNAUTHENTICATED
    lab.cli("extend", 1, "--generations", 10)
    assert_ends_undisturbed(lab, small(40))
    assert [one["pid"] for one in workers(lab)] == [follower.pid]
    outsider.wait_for("waiting for")


@pytest.fixture
def images(lab):
    """A data set that would load, if a path were opened."""
    for person in range(2):
        (lab.dir / "images" / str(person)).mkdir(parents=True)
        for image in range(4):
            (lab.dir / "images" / str(person) / f"{image}.pgm").write_bytes(
                b"P5 8 8 255\n" + bytes((i * (person + 2) + image) % 256 for i in range(64)))
    return str(lab.dir / "images")


def test_a_coordinator_opens_no_path(lab, control, images):
    for value, reason in [(images, "opens no path"), (f"sha256:/../{images}", "no data set")]:
        code, text = control("Submit", arms=[{"spec": {"task": {"faces": {"images": value}}}}])
        assert code == Code.INVALID_ARGUMENT and reason in text
    assert lab.sql(DB, "SELECT count(*) FROM studies") == [(0,)]


def test_a_worker_opens_no_path(lab, relay, images):
    def name_a_path(message):
        if batch := part(message, "batch"):
            spec = message_class("Spec").FromString(batch.spec)
            spec.task.faces.images = images
            batch.spec = spec.SerializeToString()

    lab.server()
    lab.worker(*relay(name_a_path))
    failed = lab.cli("submit", *small(1, "dn-faces", evolution__population=4), "--wait", status=1)
    assert "task.faces.images" in failed.stderr
    assert lab.sql(DB, "SELECT state, steps FROM runs") == [("failed", 0)]


def test_oversized_messages_are_refused(lab, control):
    assert control("Submit", request_id="x" * (17 << 20), arms=ARMS)[0] == Code.RESOURCE_EXHAUSTED
    assert control("Query", sql="SELECT 1" + " " * 200_000)[0] == Code.INVALID_ARGUMENT
    code, text = control("Submit", arms=[{"spec": {**ARMS[0]["spec"], "repeats": 10000}}] * 2)
    assert code == Code.INVALID_ARGUMENT and "limit" in text
    assert control("Submit", arms=ARMS)[0] == Code.OK
    assert lab.sql(DB, "SELECT count(*) FROM runs") == [(1,)]


def test_a_flood_of_submits_is_refused_and_the_rest_still_answers(lab, control):
    """Empty submits count too, and come fast enough on the busiest machine."""
    with ThreadPoolExecutor(8) as clients:
        answers = list(clients.map(lambda _: control("Submit"), range(1000)))
    refusals = [text for code, text in answers if code == Code.RESOURCE_EXHAUSTED]
    assert 0 < len(refusals) <= 800 and "too many submits" in refusals[0]
    assert control("ListRuns")[0] == Code.OK
    wait_until(lambda: control("Submit", arms=ARMS)[0] == Code.OK)
    assert lab.sql(DB, "SELECT count(*) FROM studies") == [(1,)]
