"""A file or stdin as numbered lines of text, whatever its encoding and line ends."""

import codecs
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, cast

from coulisse.errors import ConfigError
from coulisse.files.entry import PROGRESS_EVERY, Progress, Unreadable
from coulisse.messages.values import MAX_MESSAGE_BYTES

MAX_LINE = MAX_MESSAGE_BYTES
_MAX_SKIPPED = 1024 * MAX_LINE
TextLine = tuple[int, str | Unreadable]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    found = cast(UnicodeDecodeError, error)
    return found.object[found.start : found.end].decode("cp1252", "replace"), found.end


# Accented text in Windows-1252 is in practice never valid UTF-8, so one pass serves both.
codecs.register_error("coulisse.cp1252", _as_windows_1252)


class Stream:
    """An open file. `live` means that it may make us wait, and cannot be read twice."""

    def __init__(self, path: str | Path, stack: ExitStack, progress: Progress | None) -> None:
        self.name = "stdin" if str(path) == "-" else os.fsencode(path).decode(errors="replace")
        self._progress = progress
        self._text: io.TextIOWrapper | None = None
        self.size = 0
        self.live = True
        if str(path) == "-":
            buffer: Any = sys.stdin.buffer if sys.stdin else io.BytesIO()
            self.binary: io.BufferedReader = buffer if hasattr(buffer, "peek") else io.BufferedReader(buffer)
        else:
            try:
                self.binary = stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
            except OSError as error:
                raise ConfigError(f"cannot read {self.name}: {error.strerror}") from None
            status = os.fstat(self.binary.fileno())
            self.size, self.live = status.st_size, not stat.S_ISREG(status.st_mode)
        stack.callback(self._release)

    def start(self) -> bytes:
        """The first bytes, which stay unread."""
        return self.binary.peek(4096)[:4096]

    def is_binary(self) -> bool:
        start = self.start()
        controls = sum(byte < 32 and byte not in b"\t\n\r\x1b" for byte in start)
        return self._encoding() == "utf-8-sig" and controls > 4 + len(start) // 20 and b'{"' not in start

    def lines(self) -> Iterator[TextLine]:
        """Each line from the first, without its end. One that is too long is a problem in its place."""
        text = self._from_start()
        number = 0
        while line := text.readline(MAX_LINE + 1):
            number += 1
            if self._progress and not number % PROGRESS_EVERY:
                self._progress(f"Reading {self.name}", 0 if self.live else self.binary.tell(), self.size)
            if len(line) <= MAX_LINE or line.endswith("\n"):
                yield number, line.removesuffix("\n")
            elif _skip_line(text):
                yield number, Unreadable(f"the line has more than {MAX_LINE} characters")
            else:
                yield number, Unreadable("the line does not end, so the rest of the file is not read")
                return

    def whole_text(self) -> str:
        return self._from_start().read()

    def _from_start(self) -> io.TextIOWrapper:
        if self._text is None:
            encoding = self._encoding()
            errors = "coulisse.cp1252" if encoding == "utf-8-sig" else "replace"
            self._text = io.TextIOWrapper(self.binary, encoding, errors)
        else:
            self._text.seek(0)
        return self._text

    def _encoding(self) -> str:
        start = self.start()[:8]
        if start[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
            return "utf-32"
        if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) and 0 in start:
            return "utf-16"
        if len(start) == 8 and all(start[::2]) and not any(start[1::2]):
            return "utf-16-le"
        if len(start) == 8 and all(start[1::2]) and not any(start[::2]):
            return "utf-16-be"
        return "utf-8-sig"

    def _release(self) -> None:
        if self._text is not None:
            self._text.detach()  # or it would close stdin


def _skip_line(text: io.TextIOWrapper) -> bool:
    for _ in range(_MAX_SKIPPED // MAX_LINE):
        part = text.readline(MAX_LINE)
        if not part or part.endswith("\n"):
            return True
    return False
