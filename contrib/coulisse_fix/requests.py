"""Our requests as FIX messages."""

import re
from datetime import UTC

from coulisse.api import in_paris, outbound
from coulisse_fix.fields import PRINTABLE, Field, Group, Outgoing, Tag, Unsendable, escape
from coulisse_fix.identifiers import Identifiers, Reference
from coulisse_fix.instruments import LEG, Instruments
from coulisse_fix.settings import FixSettings, Party

_SIDES = {"buy": "1", "sell": "2"}
_TIME_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4", "gtd": "6"}
_LIMIT_ORDER = "2"


def reference_of(request: outbound.VenueRequest) -> Reference:
    """What a request is, or what a request for status asks about."""
    match request:
        case outbound.SendAmend() | outbound.AskStatus(about="amend"):
            return Reference(request.account, request.id, "a", request.request)
        case outbound.SendCancel() | outbound.AskStatus(about="cancel"):
            return Reference(request.account, request.id, "c", request.request)
        case outbound.SendWithdrawal():
            # A withdrawal has no id of its own, and one that was refused may be tried again.
            return Reference(request.account, request.id, "w", f"{request.ts:%H%M%S%f}")
    return Reference(request.account, request.id)


class Requests:
    """Writes each request by itself, from nothing but the request and the settings."""

    def __init__(self, settings: FixSettings, identifiers: Identifiers) -> None:
        self._settings = settings
        self._ids = identifiers
        self._instruments = Instruments(settings)

    def write(self, request: outbound.VenueRequest) -> Outgoing:
        """The message, or `Unsendable`."""
        match request:
            case outbound.SendOrder() | outbound.SendAmend():
                return self._order(request)
            case outbound.SendCancel():
                fields = [*self._identity(request), (Tag.OrderQty, str(request.qty)), _time(request)]
                return Outgoing("F", fields, self._parties())
            case outbound.AskStatus():
                return self._status(request)
            case outbound.SendExercise() | outbound.SendAbandon() | outbound.SendWithdrawal():
                return self._instruction(request)
        raise Unsendable(f"FIX has no message for `{request.__struct_config__.tag}`")

    def _order(self, request: outbound.OrderRequest) -> Outgoing:
        fields = [
            *self._identity(request),
            (Tag.OrderQty, str(request.qty)),
            (Tag.OrdType, _LIMIT_ORDER),
            (Tag.Price, f"{request.price:f}"),
            (Tag.TimeInForce, _TIME_IN_FORCE[request.tif]),
            _time(request),
            *self._mapped_fields(request),
        ]
        if request.expire_date is not None:
            fields.append((Tag.ExpireDate, f"{request.expire_date:%Y%m%d}"))
        groups = self._parties(_named_tags(request))
        is_new = isinstance(request, outbound.SendOrder)
        if request.legs is None:
            return Outgoing("D" if is_new else "G", fields, groups)
        legs = [
            [
                *self._instruments.write(leg.instrument, LEG),
                (Tag.LegRatioQty, str(abs(leg.ratio))),
                (Tag.LegSide, _SIDES["buy" if leg.ratio > 0 else "sell"]),
            ]
            for leg in request.legs
        ]
        return Outgoing("AB" if is_new else "AC", fields, [*groups, Group(Tag.NoLegs, legs)])

    def _status(self, request: outbound.AskStatus) -> Outgoing:
        asked = reference_of(request)
        # A cancel's id never names a working order, so the order is asked for by the id before it.
        order = _replaced(request) if request.about == "cancel" else asked
        fields = [(Tag.ClOrdID, self._ids.write(order)), (Tag.OrdStatusReqID, self._ids.write(asked))]
        return Outgoing("H", [*fields, *self._subject(request)], self._parties())

    def _instruction(self, request: outbound.InstructionRequest) -> Outgoing:
        reference = reference_of(request)
        withdrawn = request.action if isinstance(request, outbound.SendWithdrawal) else None
        exercise = withdrawn == "exercise" or isinstance(request, outbound.SendExercise)
        fields = [
            (Tag.PosReqID, self._ids.write(reference)),
            (Tag.PosTransType, "1" if exercise else "2"),
            (Tag.PosMaintAction, "3" if withdrawn else "1"),
            (Tag.ClearingBusinessDate, f"{in_paris(request.ts):%Y%m%d}"),
            self._account(request),
            (Tag.AccountType, str(self._settings.account_type)),
            *self._instruments.write(request.instrument),
            _time(request),
        ]
        if withdrawn:
            fields.append((Tag.OrigPosReqRefID, self._ids.write(reference.origin)))
        lots = Group(Tag.NoPositions, [[(Tag.PosType, "EX"), (Tag.LongQty, str(request.qty))]])
        return Outgoing("AL", fields, [*self._parties(), lots])

    def _identity(self, request: outbound.OrderRequest) -> list[Field]:
        fields: list[Field] = [(Tag.ClOrdID, self._ids.write(reference_of(request)))]
        if not isinstance(request, outbound.SendOrder):
            fields.append((Tag.OrigClOrdID, self._ids.write(_replaced(request))))
        return [*fields, *self._subject(request)]

    def _subject(self, request: outbound.OrderRequest) -> list[Field]:
        fields = [self._account(request), (Tag.Side, _SIDES[request.side])]
        # The venue's id must go back unchanged, so one that would need escaping is left out.
        if request.venue_id is not None and re.fullmatch(PRINTABLE, request.venue_id):
            fields.append((Tag.OrderID, request.venue_id))
        if request.legs:
            return [*fields, *self._instruments.write_strategy(request.legs[0].instrument)]
        return [*fields, *self._instruments.write(request.instrument or "")]

    def _account(self, request: outbound.VenueRequest) -> Field:
        return Tag.Account, self._settings.accounts.get(request.account) or escape(request.account)

    def _mapped_fields(self, request: outbound.OrderRequest) -> list[Field]:
        settings = self._settings
        fixed = settings.order_fields
        if request.facility != "book":
            if not settings.facility.get(request.facility):
                raise Unsendable(f"`plugins.fix.facility.{request.facility}` does not say how to mark it")
            fixed = fixed | settings.facility[request.facility]
        fields = [(int(tag), value) for tag, value in fixed.items()]
        if request.hedge is not None:
            if settings.hedge is None:
                raise Unsendable("`plugins.fix.hedge` does not say which fields take its hedge")
            fields.append((settings.hedge.delta, f"{request.hedge.delta:f}"))
            fields.append((settings.hedge.price, f"{request.hedge.price:f}"))
        for name, value in _named_tags(request).items():
            if value and isinstance(tag := settings.tags.get(name), int):
                fields.append((tag, escape(value)))
        return fields

    def _parties(self, tags: dict[str, str] | None = None) -> list[Group]:
        parties: list[tuple[str, Party]] = [(party.id, party) for party in self._settings.parties]
        for name, value in (tags or {}).items():
            if value and isinstance(party := self._settings.tags.get(name), Party):
                parties.append((escape(value), party))
        entries: list[list[Field]] = [
            [(Tag.PartyID, id), (Tag.PartyIDSource, party.source), (Tag.PartyRole, str(party.role))]
            for id, party in parties
        ]
        return [Group(Tag.NoPartyIDs, entries)] if entries else []


def _replaced(request: outbound.OrderRequest) -> Reference:
    return Reference(request.account, request.id, "a" if request.replaces else "", request.replaces)


def _time(request: outbound.VenueRequest) -> Field:
    return Tag.TransactTime, f"{in_paris(request.ts).astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


def _named_tags(request: outbound.OrderRequest) -> dict[str, str]:
    """Those of a plain list are named by their places: "1", "2" and so on."""
    tags = request.tags or {}
    return tags if isinstance(tags, dict) else {str(place): tag for place, tag in enumerate(tags, 1)}
