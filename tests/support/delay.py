"""A network that takes its time: a TCP relay on loopback that delays each direction."""

import asyncio
import threading
import time


class Delay:
    """Passes connections to `address` on to the loopback port `target`."""

    def __init__(self, target: int, round_trip: float) -> None:
        self.target, self.seconds = target, round_trip / 2
        loop = asyncio.new_event_loop()
        self.server = loop.run_until_complete(asyncio.start_server(self.join, "127.0.0.1"))
        self.address = f"127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def join(self, near: asyncio.StreamReader, back: asyncio.StreamWriter) -> None:
        far, onward = await asyncio.open_connection("127.0.0.1", self.target)
        await asyncio.gather(self.carry(near, onward), self.carry(far, back),
                             return_exceptions=True)

    async def carry(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        under_way: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

        async def deliver() -> None:
            while (piece := await under_way.get())[1]:
                await asyncio.sleep(piece[0] - time.monotonic())
                sink.write(piece[1])
            sink.close()

        delivery = asyncio.create_task(deliver())
        try:
            while data := await source.read(1 << 20):
                under_way.put_nowait((time.monotonic() + self.seconds, data))
        finally:
            under_way.put_nowait((0, b""))
            await delivery
