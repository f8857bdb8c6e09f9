import os
import signal
import sys
import zlib

import pytest

from coulisse.journal import JournalError
from coulisse.journal.snapshots import Copy

forking = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.mark.parametrize("fork", [True, False])
async def test_a_state_that_cannot_be_copied_fails_only_the_snapshot_and_says_why(fork):
    copy = Copy(lambda: b"%d" % (1 // 0), fork=fork)
    with pytest.raises(JournalError, match="ZeroDivisionError"):
        await copy.packed()


@forking
async def test_a_copy_whose_process_is_killed_does_not_count():
    with pytest.raises(JournalError, match="was ended"):
        await Copy(lambda: os.kill(os.getpid(), signal.SIGKILL), fork=True).packed()


@forking
async def test_a_copy_is_made_though_the_starter_left_sigchld_ignored():
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert zlib.decompress(await Copy(lambda: b"state", fork=True).packed()) == b"state"
    finally:
        signal.signal(signal.SIGCHLD, before)


@forking
def test_an_abandoned_copy_leaves_no_process():
    copy = Copy(signal.pause, fork=True)
    child = copy._child
    copy.abandon()
    with pytest.raises(ChildProcessError):
        os.waitpid(child, os.WNOHANG)
