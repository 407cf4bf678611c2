"""The gRPC protocol from outside: raw calls, stand-in workers, and a relay that can interfere."""

import json
import os
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"  # Its fork handlers get in the way of subprocess.

import grpc  # noqa: E402
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # noqa: E402

from lab import BIN, ROOT  # noqa: E402

FILES = descriptor_pb2.FileDescriptorSet.FromString(
    (BIN.parent / "generated" / "schema.bin").read_bytes()).file
POOL = descriptor_pool.DescriptorPool()
POOL.AddSerializedFile(descriptor_pb2.DESCRIPTOR.serialized_pb)
for file in FILES:
    POOL.Add(file)
FACTORY = message_factory.MessageFactory(POOL)

# Every RPC of every service, by a name such as "Control/Submit".
METHODS = {f"{service.name}/{method.name}": method for file in FILES
           for service in POOL.FindFileByName(file.name).services_by_name.values()
           for method in service.methods}
FINGERPRINTS = {path.stem: path.read_text().strip()
                for path in (ROOT / "common" / "models" / "fingerprints").glob("*.txt")}
OPTIONS = [("grpc.ssl_target_name_override", "neuromod"), ("grpc.enable_http_proxy", 0),
           ("grpc.use_local_subchannel_pool", 1), ("grpc.max_receive_message_length", -1)]


def message_class(name: str) -> Any:
    return FACTORY.GetPrototype(POOL.FindMessageTypeByName(f"neuromod.v1.{name}"))


def message(name: str, /, **fields: Any) -> Any:
    return message_class(name)(**fields)


def read_access(folder: Path, role: str) -> Any:
    return json.loads((folder / f"{role}.json").read_text())


def connect(access: Any, api: Any = grpc) -> Any:
    """A channel with a connection of its own. `api` is grpc or grpc.aio."""
    credentials = grpc.ssl_channel_credentials(access["certificate"].encode())
    return api.secure_channel(access["address"], credentials, OPTIONS)


def bearer(token: str) -> list[tuple[str, str]]:
    return [("authorization", f"Bearer {token}")]


def stub(channel: Any, method: str) -> Any:
    """Any RPC as a stream each way, which is what each is on the wire."""
    return channel.stream_stream(
        f"/neuromod.v1.{method}", lambda request: request.SerializeToString(),
        message_class(METHODS[method].output_type.name).FromString)


def call(channel: Any, method: str, metadata: Any, **fields: Any) -> list[Any]:
    """Sends one request, and returns the replies."""
    request = message(METHODS[method].input_type.name, **fields)
    return list(stub(channel, method)(iter([request]), metadata=metadata, timeout=60))


def hello(**fields: Any) -> Any:
    return message("WorkerMessage", hello={
        "protocol": 2, "version": "stand-in", "host": "stand-in", "threads": 1,
        "fingerprints": FINGERPRINTS, **fields})


class StandIn:
    """A worker that takes batches and never answers."""

    def __init__(self, folder: Path, **greeting: Any) -> None:
        access = read_access(folder, "worker")
        self.channel = connect(access)
        self.outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.outbox.put(hello(**greeting))
        self.stream = stub(self.channel, "Fleet/Work")(
            iter(self.outbox.get, None), metadata=bearer(access["token"]), timeout=120)
        self.id = next(self.stream).welcome

    def batches(self) -> Iterator[Any]:
        return (batch for order in self.stream for batch in order.bundle.batches)

    def close(self) -> None:
        """To the coordinator, this is a death."""
        self.stream.cancel()
        self.outbox.put(None)
        self.channel.close()


class Relay(grpc.GenericRpcHandler):  # type: ignore[misc]
    """Passes calls on to the coordinator of the access folder `target`, from programs that are
    given `folder` in its place. `tamper` sees every message, either way: it may change it, hold
    it up, or break the call by raising ConnectionError."""

    def __init__(self, target: Path, folder: Path, tamper: Callable[[Any], None]) -> None:
        self.target, self.folder, self.tamper = target, folder, tamper
        identity = read_access(target, "server")
        self.server = grpc.server(ThreadPoolExecutor(16), [self], options=[
            ("grpc.http2.max_ping_strikes", 0), ("grpc.so_reuseport", 0)])
        port = self.server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials(
            [(identity["key"].encode(), identity["certificate"].encode())]))
        self.server.start()
        folder.mkdir()
        for role in ("client", "worker"):
            access = {**read_access(target, role), "address": f"127.0.0.1:{port}"}
            (folder / f"{role}.json").write_text(json.dumps(access))

    def tamper_with_each(self, one: Any) -> None:
        """It shows a bundle's batches, or the results, one by one."""
        kind = one.WhichOneof("kind") if one.DESCRIPTOR.oneofs_by_name.get("kind") else None
        for item in (one.bundle.batches if kind == "bundle" else
                     one.results.results if kind == "results" else
                     [one.hello] if kind == "hello" else [one]):
            self.tamper(item)

    def service(self, details: Any) -> Any:
        method = details.method.removeprefix("/neuromod.v1.")
        metadata = [item for item in details.invocation_metadata if item.key == "authorization"]

        def seen(messages: Iterator[Any]) -> Iterator[Any]:
            for one in messages:
                self.tamper_with_each(one)
                yield one

        def forward(requests: Iterator[Any], context: Any) -> Iterator[Any]:
            with connect(read_access(self.target, "worker")) as channel:
                replies = stub(channel, method)(seen(requests), metadata=metadata)
                context.add_callback(replies.cancel)
                try:
                    yield from seen(replies)
                except grpc.RpcError as error:
                    context.abort(error.code(), error.details())
                except ConnectionError:
                    context.abort(grpc.StatusCode.UNAVAILABLE, "the relay broke the call")

        return grpc.stream_stream_rpc_method_handler(
            forward, message_class(METHODS[method].input_type.name).FromString,
            lambda reply: reply.SerializeToString())

    def close(self) -> None:
        self.server.stop(0)
