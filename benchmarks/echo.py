"""A bare nats-py service, on the same event loop as Coulisse's: python echo.py URL"""

import asyncio
import sys

import nats
import uvloop
from nats.aio.msg import Msg


async def serve(url: str) -> None:
    connection = await nats.connect(url, allow_reconnect=False)

    async def answer(message: Msg) -> None:
        if message.reply:
            await connection.publish(message.reply, message.data)

    await connection.subscribe("echo.>", cb=answer)
    await connection.flush()
    print("ready", flush=True)
    await asyncio.to_thread(sys.stdin.read)  # so that it ends with its parent


if __name__ == "__main__":
    uvloop.run(serve(sys.argv[1]))
