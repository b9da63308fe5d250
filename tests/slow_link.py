"""A relay on this machine that delays all that passes through it, as a long link would."""

import asyncio
import threading
import time
from contextlib import contextmanager, suppress


async def _forward(reader, writer, delay):
    waiting = asyncio.Queue()

    async def deliver():
        while (item := await waiting.get()) is not None:
            due, data = item
            await asyncio.sleep(due - time.monotonic())
            writer.write(data)
        writer.close()

    delivering = asyncio.create_task(deliver())
    with suppress(OSError):
        while data := await reader.read(1 << 20):
            waiting.put_nowait((time.monotonic() + delay, data))
    waiting.put_nowait(None)
    await delivering


@contextmanager
def slow_link(address, delay):
    """Yield an address that leads to a loopback one, with so many seconds of delay in each direction."""

    async def relay(reader, writer):
        back, onward = await asyncio.open_connection("127.0.0.1", int(address.rpartition(":")[2]))
        await asyncio.gather(_forward(reader, onward, delay), _forward(back, writer, delay))

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(asyncio.start_server(relay, "127.0.0.1", 0))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    try:
        yield f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    finally:
        loop.call_soon_threadsafe(server.close)
