"""Why a journal cannot go on."""

from coulisse.errors import CoulisseError


class JournalError(CoulisseError):
    """The journal cannot be read or written, so nothing more may be answered."""


class Damaged(JournalError):
    def __init__(self, where: str, problem: str) -> None:
        super().__init__(
            f"The journal {where} is damaged: {problem}. Keep a copy of it, restore the last good one, "
            "and reconcile with the venue before trading"
        )


class NewerFormat(JournalError):
    def __init__(self, where: str, found: int, known: int) -> None:
        super().__init__(
            f"The journal {where} has format {found}, and this Coulisse reads up to format {known}. "
            "Run the newer release that wrote it"
        )


class Fenced(JournalError):
    """Another process leads now. What this one decided since its last commit never happened."""

    def __init__(self, where: str) -> None:
        super().__init__(f"Another process has taken over the journal {where}")
