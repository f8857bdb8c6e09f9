"""Instrument ids as FIX fields, and back."""

import re

from msgspec import Struct

from coulisse.api import Instrument, InvalidMessage, parse_instrument
from coulisse_fix.fields import Field, Incoming, Tag, Unreadable, Unsendable
from coulisse_fix.settings import ClassMapping, FixSettings

_CFI = {None: "FXXXXX", "C": "OCXXXX", "P": "OPXXXX"}
_PUT_OR_CALL = {"P": "0", "C": "1"}
_RIGHTS = {"0": "P", "1": "C", "OP": "P", "OC": "C"}


class Block(Struct, frozen=True):
    """The tags that describe an instrument, which differ between a message's body and a leg."""

    symbol: Tag
    security_id: Tag
    source: Tag
    cfi: Tag
    type: Tag
    month: Tag
    strike: Tag
    version: Tag
    exchange: Tag
    right: Tag


BODY = Block(
    Tag.Symbol, Tag.SecurityID, Tag.SecurityIDSource, Tag.CFICode, Tag.SecurityType,
    Tag.MaturityMonthYear, Tag.StrikePrice, Tag.OptAttribute, Tag.SecurityExchange, Tag.PutOrCall,
)  # fmt: skip
LEG = Block(
    Tag.LegSymbol, Tag.LegSecurityID, Tag.LegSecurityIDSource, Tag.LegCFICode, Tag.LegSecurityType,
    Tag.LegMaturityMonthYear, Tag.LegStrikePrice, Tag.LegOptAttribute, Tag.LegSecurityExchange,
    Tag.LegPutOrCall,
)  # fmt: skip


class Instruments:
    """The counterparty's names for our instruments. A class that is not mapped keeps its code."""

    def __init__(self, settings: FixSettings) -> None:
        self._classes = settings.classes
        self._codes = {table.symbol or code: code for code, table in settings.classes.items()}
        self._source = settings.security_id_source
        self._ids = {parse_instrument(name): id for name, id in settings.security_ids.items()}
        self._by_id = {id: instrument for instrument, id in self._ids.items()}

    def write(self, name: str, block: Block = BODY) -> list[Field]:
        """The instrument's fields, in the order that a repeating group needs."""
        instrument = parse_instrument(name)
        security_id = self._ids.get(instrument)
        if instrument.version > 9 and security_id is None:
            raise Unsendable(f"{name} needs an entry in `security_ids`: its version has more than one digit")
        # FIX 4.4 has no LegPutOrCall, so a leg's right is in its CFI code alone.
        right = instrument.right if block is BODY else None
        values = {
            block.symbol: self._symbol(instrument.code),
            block.security_id: security_id,
            block.source: security_id and self._source,
            block.cfi: _CFI[instrument.right],
            block.type: "OPT" if instrument.right else "FUT",
            block.month: instrument.month,
            block.right: right and _PUT_OR_CALL[right],
            block.strike: None if instrument.strike is None else f"{instrument.strike:f}",
            block.version: str(instrument.version) if 0 < instrument.version <= 9 else None,
            block.exchange: self._classes.get(instrument.code, ClassMapping()).exchange,
        }
        return [(tag, value) for tag, value in values.items() if value]

    def write_strategy(self, first_leg: str) -> list[Field]:
        """The body's instrument for a strategy, which its legs define."""
        shared = [field for field in self.write(first_leg) if field[0] in (BODY.symbol, BODY.exchange)]
        return [*shared, (BODY.type, "MLEG")]

    def read(self, fields: Incoming, block: Block = BODY) -> str:
        """The id of the instrument that a report names."""
        if known := self._by_id.get(fields.get(block.security_id) or ""):
            return str(known)
        symbol = fields.need(block.symbol)
        name = f"{self._codes.get(symbol, symbol)}-{fields.need(block.month)}"
        right = _RIGHTS.get(fields.get(block.right) or (fields.get(block.cfi) or "")[:2])
        if right:
            name += f"-{right}-{fields.number(block.strike):f}"
        elif fields.get(block.type) in ("OPT", "OOF") or (fields.get(block.strike) or "").strip("0."):
            raise Unreadable("it does not say whether its option is a call or a put")
        if re.fullmatch("[1-9]", version := fields.get(block.version) or ""):
            name += f"-V{version}"
        return str(_parsed(name))

    def _symbol(self, code: str) -> str:
        symbol = self._classes.get(code, ClassMapping()).symbol or code
        if self._codes.get(symbol, code) != code:
            raise Unsendable(f"the class {code} needs a `symbol`: its code is that of {self._codes[symbol]}")
        return symbol


def _parsed(name: str) -> Instrument:
    try:
        return parse_instrument(name)
    except InvalidMessage:
        raise Unreadable(f"its instrument, {name[:80]!r}, is not one that the settings map") from None
