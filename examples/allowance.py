"""New message types, with state that survives a restart: the lots that each account may yet trade."""

from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta, Struct

from coulisse.api import Extension, Plugin, Token, View, hookimpl, queries
from coulisse.api import events as ev
from coulisse.api import inputs as ins


class Grant(ins.Input, tag="allowance.grant", kw_only=True):
    """An operator's input: like any plain `Input`, it travels on the control subject."""

    account: Token
    lots: Annotated[int, Meta(ge=1, le=1_000_000)]


class Granted(ev.AccountEvent, tag="allowance.granted", kw_only=True):
    lots: int


class QueryAllowance(queries.PagedQuery, tag="query.allowance", kw_only=True):
    """For one `account`, or for all."""


class AnswerAllowance(ev.Reply, tag="answer.allowance", kw_only=True):
    lots: dict[str, int]


class Balances(Struct):
    lots: dict[str, int] = {}


class Allowances(Extension):
    inputs = (Grant, QueryAllowance)
    events = (Granted, AnswerAllowance)
    follows = (ev.OrderFilled,)

    def __init__(self) -> None:
        self.state: Balances = Balances()

    def decide(self, message: Grant | QueryAllowance, view: View) -> Iterator[ev.Event]:
        if isinstance(message, Grant):
            yield Granted(account=message.account, lots=message.lots)
        else:
            balances = self.state.lots.items()
            yield AnswerAllowance(lots={name: n for name, n in balances if message.account in (None, name)})

    def apply(self, event: Granted | ev.OrderFilled) -> None:
        lots = self.state.lots
        if isinstance(event, Granted):
            lots[event.account] = lots.get(event.account, 0) + event.lots
        elif event.account in lots:
            lots[event.account] -= event.qty

    def react(self, event: ev.OrderFilled, view: View) -> Iterator[ev.Recorded]:
        if (left := self.state.lots.get(event.account, 0)) < 0:
            text = f"{event.account} has traded {-left} lots more than its allowance."
            yield ev.Alert(code="allowance", severity="warning", text=text, key=f"allowance {event.account}")


class Allowance(Plugin):
    api_version = 1

    @hookimpl
    def coulisse_extension(self) -> Extension:
        return Allowances()
