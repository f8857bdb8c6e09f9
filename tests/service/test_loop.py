import asyncio
import sys

import pytest
from nats.aio.transport import TcpTransport

from coulisse.service.loop import new_loop
from support.chaos import connect, until


@pytest.mark.skipif(sys.platform == "win32", reason="there is no uvloop")
def test_a_write_to_a_socket_that_has_just_closed_ends_in_a_reconnection(server, monkeypatch):
    for name in ("write", "writelines"):
        monkeypatch.setattr(TcpTransport, name, getattr(TcpTransport, name))  # put back afterwards

    async def lose_the_socket():
        client = await connect(server.url)
        client._transport._io_writer.transport.abort()
        await asyncio.sleep(0)
        client._transport.write(b"PING\r\n")
        await until(lambda: client.stats["reconnects"] and client.is_connected)
        await client.close()
        return type(asyncio.get_running_loop()).__module__

    with asyncio.Runner(loop_factory=new_loop) as runner:
        assert runner.run(lose_the_socket()) == "uvloop"
