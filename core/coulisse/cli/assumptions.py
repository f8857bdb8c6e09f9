"""Prices and a model typed as options, and the messages that they stand for."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Annotated, Any

import typer

from coulisse.desk.arguments import decimal_of
from coulisse.desk.driving import ask, run
from coulisse.engine import Engine
from coulisse.errors import InvalidMessage
from coulisse.messages.queries import AnswerExpiries
from coulisse.rules.contract import ContractClass


def parse_number(text: str) -> Decimal:
    try:
        return decimal_of("it", text)
    except InvalidMessage as error:
        raise typer.BadParameter(str(error).replace("`it`", "it")) from None


def number_option(name: str, text: str, metavar: str = "P") -> Any:
    return typer.Option(name, parser=parse_number, metavar=metavar, help=text)


PricesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--price",
        metavar="[NAME=]P",
        help="The underlying's price, or a named symbol's or instrument's. Repeat it for each.",
    ),
]
NamedPricesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--price", metavar="NAME=P", help="A symbol's or an instrument's price. Repeat it for each."
    ),
]
VolOption = Annotated[Decimal | None, number_option("--vol", "The volatility: 0.2 is 20%.", "V")]
RateOption = Annotated[Decimal | None, number_option("--rate", "The continuous rate: 0.03 is 3%.", "R")]


def typed_prices(texts: Sequence[str] | None) -> dict[str, Decimal]:
    """Each price by its name, which is empty for a bare one."""
    prices: dict[str, Decimal] = {}
    for text in texts or ():
        name, _, number = text.rpartition("=")
        price = decimal_of("--price", number)
        if prices.setdefault(name.upper(), price) != price:
            raise InvalidMessage(f"--price gives {name or 'the underlying'} two prices")
    return prices


def named_price(name: str, price: Decimal, *, settled: bool = False) -> dict[str, Any]:
    if "-" in name:
        return {"type": "settlement" if settled else "fair_value", "instrument": name, "price": price}
    return {"type": "price", "symbol": name, "price": price}


def assume(
    engine: Engine,
    code: str,
    month: str | None,
    prices: dict[str, Decimal],
    vol: Decimal | None,
    rate: Decimal | None,
) -> None:
    """Give a class the typed market. The underlying comes first, as the other prices go with it."""
    contract = engine.host.contracts.get(engine.host.aliases.get(code.upper(), ""))
    if contract is None:
        return  # the query that follows says so
    if (vol, rate) != (None, None):
        run(engine, {"type": "model", "symbol": contract.underlying, "vol": vol, "rate": rate})
    for typed in sorted(prices, key=lambda name: name.count("-")):
        for name in [typed] if typed else _priced_on(engine, contract, month):
            run(engine, named_price(name, prices[typed]))


def _priced_on(engine: Engine, contract: ContractClass, month: str | None) -> Iterator[str]:
    """What a bare price is the price of: a future's month if the class rests on one, else the underlying."""
    host, code = engine.host, contract.future or contract.code
    assert engine.now is not None
    asked = {"contract": host.contracts[code], "day": engine.now.date(), "calendar": host.config.calendar}
    rule = host.call(host.owners[code], "coulisse_limit_rule", **asked)
    if rule is None or rule.method != "order_book":
        yield contract.underlying
    elif month is not None:
        yield f"{code}-{month}"
    else:
        months = ask(engine, {"type": "query.expiries", "class": contract.code}, AnswerExpiries).expiries
        yield from (f"{code}-{front.month}" for front in months[:1])
