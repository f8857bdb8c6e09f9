"""A position and its average price."""

from decimal import Decimal
from functools import reduce

from msgspec import Struct

from coulisse.messages.values import ZERO, plain, round_half_up


class Move(Struct, frozen=True, array_like=True, gc=False):
    """Signed lots at a price. `ref` names the fill, so that a bust can take it out again."""

    qty: int
    price: Decimal | None
    ref: str = ""


class Holding(Struct, frozen=True, array_like=True, gc=False):
    """Signed lots, and the sum of price × lots, which stays exact where an average would not."""

    qty: int = 0
    cost: Decimal | None = ZERO
    """None if some of the lots came with no price."""

    @property
    def average(self) -> Decimal | None:
        return None if self.cost is None or not self.qty else plain(round_half_up(self.cost / self.qty, 12))

    def after(self, move: Move) -> "Holding":
        """Lots that add are averaged in; lots that reduce leave the average as it is."""
        qty = self.qty + move.qty
        if not qty:
            return Holding()
        if qty * self.qty <= 0:
            return Holding(qty, None if move.price is None else move.price * qty)
        if self.cost is None:
            return Holding(qty, None)
        if abs(qty) <= abs(self.qty):
            return Holding(qty, self.cost * qty / self.qty)
        return Holding(qty, None if move.price is None else self.cost + move.price * move.qty)

    def joined(self, other: "Holding") -> "Holding":
        if not self.qty or not other.qty:
            return other if other.qty else self
        return self.after(Move(other.qty, None if other.cost is None else other.cost / other.qty))


class Position(Struct, omit_defaults=True, gc=False):
    """What is held, and two days' moves since `opening`, from which a bust restores the average price."""

    held: Holding
    opening: Holding
    earlier: list[Move] = []
    moves: list[Move] = []

    def move(self, move: Move) -> None:
        self.moves.append(move)
        self.held = self.held.after(move)

    def undo(self, move: Move) -> None:
        """Take a fill out as if it had never been; an older one is traded back at its price."""
        for moves in (self.moves, self.earlier):
            if move in moves:
                moves.remove(move)
                self.held = reduce(Holding.after, self.earlier + self.moves, self.opening)
                return
        self.move(Move(-move.qty, move.price))

    def start_day(self) -> None:
        self.opening = reduce(Holding.after, self.earlier, self.opening)
        self.earlier, self.moves = self.moves, []

    def reset(self, held: Holding) -> None:
        self.held = self.opening = held
        self.earlier, self.moves = [], []
