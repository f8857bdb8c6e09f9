"""FIX fields as plain text: their numbers, how a value is kept inside one, and how a message is read."""

import re
from collections.abc import Container
from decimal import Decimal
from enum import IntEnum
from urllib.parse import quote

from msgspec import Struct

MAX_TEXT = 1000
PRINTABLE = r"[\x20-\x7e]+"
SOH = "\x01"
_FIELD = re.compile(f"([0-9]{{1,10}})=([^{SOH}]*){SOH}")
_LENGTH = re.compile("[0-9]{1,10}")
_KEPT = "".join(char for char in map(chr, range(0x20, 0x7F)) if char not in "%=|")


class Tag(IntEnum):
    """The fields that the plugin writes or reads, under the standard's names."""

    Account = 1
    ClOrdID = 11
    CumQty = 14
    ExecID = 17
    ExecRefID = 19
    SecurityIDSource = 22
    LastPx = 31
    LastQty = 32
    MsgSeqNum = 34
    MsgType = 35
    OrderID = 37
    OrderQty = 38
    OrdStatus = 39
    OrdType = 40
    OrigClOrdID = 41
    Price = 44
    RefSeqNum = 45
    SecurityID = 48
    Side = 54
    Symbol = 55
    Text = 58
    TimeInForce = 59
    TransactTime = 60
    CxlRejReason = 102
    OrdRejReason = 103
    TestReqID = 112
    ExecType = 150
    SecurityType = 167
    MaturityMonthYear = 200
    PutOrCall = 201
    StrikePrice = 202
    OptAttribute = 206
    SecurityExchange = 207
    RefTagID = 371
    RefMsgType = 372
    SessionRejectReason = 373
    ExecRestatementReason = 378
    BusinessRejectRefID = 379
    BusinessRejectReason = 380
    ExpireDate = 432
    MultiLegReportingType = 442
    PartyIDSource = 447
    PartyID = 448
    PartyRole = 452
    NoPartyIDs = 453
    CFICode = 461
    Username = 553
    Password = 554
    NoLegs = 555
    AccountType = 581
    LegSymbol = 600
    LegSecurityID = 602
    LegSecurityIDSource = 603
    LegCFICode = 608
    LegSecurityType = 609
    LegMaturityMonthYear = 610
    LegStrikePrice = 612
    LegOptAttribute = 613
    LegSecurityExchange = 616
    LegRatioQty = 623
    LegSide = 624
    LegLastPx = 637
    NoPositions = 702
    PosType = 703
    LongQty = 704
    PosTransType = 709
    PosReqID = 710
    PosMaintAction = 712
    OrigPosReqRefID = 713
    ClearingBusinessDate = 715
    PosMaintStatus = 722
    PosMaintResult = 723
    OrdStatusReqID = 790
    LegPutOrCall = 1358
    LegLastQty = 1418


Field = tuple[int, str]


class Unsendable(Exception):
    """A request has no faithful form on this session; the text says why."""


class Unreadable(Exception):
    """A report cannot be turned into inputs without a guess; the text says why."""


class Group(Struct, frozen=True):
    """A repeating group. Each entry starts with the same tag, and keeps its fields' order."""

    count_tag: int
    entries: list[list[Field]]


class Outgoing(Struct, frozen=True):
    """An application message, without the header and trailer that the engine adds."""

    type: str
    fields: list[Field]
    groups: list[Group] = []


def escape(text: str) -> str:
    """Printable ASCII with no `=` or `|`: anything else becomes `%XX`, byte by byte in UTF-8."""
    return quote(text, safe=_KEPT, errors="surrogatepass")


def readable(text: str) -> str:
    """The other side's words, cut short and without control characters."""
    return "".join(char if char.isprintable() else " " for char in text[:MAX_TEXT])


class Incoming:
    """A message's fields in their order, or those of one entry of a group."""

    def __init__(self, fields: list[Field], damage: str | None = None) -> None:
        self.fields = fields
        self.damage = damage
        """Why the fields stop before the message does, if they do."""
        self._first = dict(reversed(fields))

    @classmethod
    def parse(cls, data: bytes, data_tags: Container[int] = ()) -> "Incoming":
        """Split a whole message. A field in `data_tags` may hold SOH, so it goes by the length before it."""
        fields: list[Field] = []
        text, start = data.decode("latin-1"), 0
        while start < len(text):
            if not (found := _FIELD.match(text, start)):
                return cls(fields, f"its byte {start} starts no field")
            tag, (begin, end) = int(found[1]), found.span(2)
            if tag in data_tags:
                length = _LENGTH.fullmatch(fields[-1][1]) if fields else None
                if not (length and text.startswith(SOH, end := begin + int(length[0]))):
                    return cls(fields, f"its field {tag} does not follow its own length")
            fields.append((tag, text[begin:end]))
            start = end + 1
        return cls(fields)

    def get(self, tag: int) -> str | None:
        return self._first.get(tag)

    def need(self, tag: Tag) -> str:
        if not (value := self.get(tag)):
            raise Unreadable(f"it has no {tag.name} ({tag})")
        return value

    def number(self, tag: Tag) -> Decimal:
        value = self.need(tag)
        if not re.fullmatch(r"-?([0-9]{1,10}(\.[0-9]{0,18})?|\.[0-9]{1,18})", value):
            raise Unreadable(f"its {tag.name} ({tag}) is {value[:40]!r}, which is not a number in range")
        return Decimal(value)

    def lots(self, tag: Tag) -> int:
        number = self.number(tag)
        if number < 0 or number != int(number):
            raise Unreadable(f"its {tag.name} ({tag}) is {number}, which is not a whole number of lots")
        return int(number)

    def legs(self) -> list["Incoming"]:
        """The entries of NoLegs. No leg's tag occurs outside the group, so the last runs to the end."""
        tags = [tag for tag, _ in self.fields]
        if self.get(Tag.NoLegs) in (None, "0"):
            return []
        if not (after := tags[tags.index(Tag.NoLegs) + 1 :]):
            raise Unreadable(f"no leg follows its NoLegs ({Tag.NoLegs})")
        first = after[0]
        starts = [at for at, tag in enumerate(tags) if tag == first]
        return [Incoming(self.fields[a:b]) for a, b in zip(starts, [*starts[1:], len(tags)], strict=True)]

    def words(self) -> str:
        """The Text field, read as UTF-8 if it can be."""
        text = self.get(Tag.Text) or ""
        try:
            return readable(text.encode("latin-1").decode())
        except UnicodeError:
            return readable(text)
