"""Instructions to exercise or abandon, and early exercise at the daily cut-off."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Any, Literal

from msgspec import structs

from coulisse.engine.admission import resolve_legs
from coulisse.engine.allocation import pro_rata
from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.expiry import Expiries, last_cutoff
from coulisse.engine.fold.lifecycle import WITHDRAW
from coulisse.engine.ledger import Ledger, digest
from coulisse.engine.refusal import Refused
from coulisse.engine.results import Results
from coulisse.engine.state import Instruction
from coulisse.engine.timers import Due
from coulisse.errors import PluginError
from coulisse.messages import events as ev
from coulisse.messages import inputs, outbound
from coulisse.messages.instrument import class_of
from coulisse.messages.reasons import Reason
from coulisse.rules.calendar import at


class Instructions:
    def __init__(self, ledger: Ledger, catalog: Catalog, results: Results, expiries: Expiries) -> None:
        self._ledger, self._catalog, self._results, self._expiries = ledger, catalog, results, expiries

    def standing(self) -> list[Instruction]:
        """Those that have yet to be carried out."""
        state = self._ledger.state
        return [
            each
            for each in state.all_instructions()
            if not each.first.at_expiry or each.instrument not in state.month(each.instrument).settled
        ]

    def plan_day(self) -> None:
        for instruction in self.standing():
            self._watch(instruction)

    def resume(self) -> None:
        for each in self.standing():
            if self._ledger.real_venue and (each.withdrawing or not each.confirmed):
                self._send(outbound.AskInstructionStatus, each, action=each.first.action)

    def give(self, message: inputs.Exercise | inputs.Abandon) -> ev.Event:
        ledger, account, id = self._ledger, message.account, message.id
        body = digest(structs.replace(message, instrument=self._catalog.spelling(message.instrument)))
        first = ledger.state.first_answer(account, id)
        if isinstance(first, ev.ExerciseAccepted | ev.ExerciseRejected) and first.digest == body:
            return ledger.repeat(first)
        action: Literal["exercise", "abandon"] = (
            "exercise" if isinstance(message, inputs.Exercise) else "abandon"
        )
        try:
            if first is not None:
                raise Refused(Reason.DUPLICATE_ID, f"Account {account} used the id {id} for something else.")
            series = resolve_legs(self._catalog, message.instrument, None)[0][0]
            cutoff = self._cutoff(series, action)
            self._check_lots(message, series)
        except Refused as refusal:
            return ledger.record(
                ev.ExerciseRejected(
                    account=account, id=id, digest=body, reason=refusal.reason, text=refusal.text
                )
            )
        accepted = ev.ExerciseAccepted(
            account=account,
            id=id,
            digest=body,
            action=action,
            instrument=series.id,
            qty=message.qty,
            cutoff=cutoff,
            at_expiry=series.month.last_day == ledger.today,
            pending=ledger.real_venue,
        )
        ledger.record(accepted)
        instruction = ledger.state.instructions[account][id]
        self._watch(instruction)
        if ledger.real_venue:
            self._send(outbound.SendExercise if action == "exercise" else outbound.SendAbandon, instruction)
        return accepted

    def withdraw(self, message: inputs.WithdrawInstruction) -> ev.Event:
        ledger, account, id = self._ledger, message.account, message.id
        instruction = ledger.state.instruction(account, id)
        if instruction is None or ledger.now >= instruction.first.cutoff:
            first = ledger.state.first_answer(account, id)
            if isinstance(first, ev.ExerciseAccepted) and ledger.now >= first.cutoff:
                reason, text = (
                    Reason.PAST_CUTOFF,
                    f"The cut-off was at {first.cutoff:%H:%M} on {first.cutoff.date()}.",
                )
            else:
                reason, text = Reason.UNKNOWN_ORDER, f"Account {account} has no standing instruction {id}."
            return ledger.record(
                ev.ExerciseRejected(account=account, id=id, request=WITHDRAW, reason=reason, text=text)
            )
        if not (ledger.real_venue and instruction.first.pending):
            return ledger.record(ev.ExerciseWithdrawn(account=account, id=id))
        asked = ledger.record(ev.ExerciseWithdrawing(account=account, id=id))
        self._send(outbound.SendWithdrawal, instruction, action=instruction.first.action)
        self._watch(instruction)
        return asked

    def reported(self, report: inputs.VenueAnswer) -> ev.Event | None:
        ledger, account, id = self._ledger, report.account, report.id
        instruction, answer = ledger.state.instruction(account, id), None
        if instruction is None:
            first = ledger.state.first_answer(account, id)
            carried_out = isinstance(first, ev.ExerciseAccepted) and ledger.now >= first.cutoff
            if carried_out and not isinstance(report, inputs.VenueAck) and report.request != WITHDRAW:
                text = (
                    f"The venue dropped instruction {id} of {account} after its cut-off. Check its results."
                )
                ledger.alert("instruction_dropped", f"{account} {id}", text)
            return None
        event: ev.Recorded | None = None
        if isinstance(report, inputs.VenueAck) and not instruction.confirmed:
            event = ev.ExerciseConfirmed(account=account, id=id)
        elif isinstance(report, inputs.VenueCancelled):
            event = ev.ExerciseWithdrawn(account=account, id=id)
        elif isinstance(report, inputs.VenueRejected) and (
            report.request != WITHDRAW or instruction.withdrawing
        ):
            request, text = (
                WITHDRAW if report.request == WITHDRAW else None,
                report.text or "The venue refused it.",
            )
            event = ev.ExerciseRejected(
                account=account, id=id, request=request, reason=Reason.VENUE, text=text
            )
            ledger.alert(
                "instruction_refused",
                f"{account} {id}",
                f"The venue refused {request or 'instruction'} {id} of {account}: {text}",
            )
        if event is not None:
            answer = ledger.record(event)
            ledger.clear_alert("instruction_unconfirmed", f"{account} {id}")
            if instruction.first.at_expiry and ledger.state.instruction(account, id) is None:
                self._expiries.redo(instruction.instrument)
        return answer

    def _cutoff(self, series: Series, action: str) -> datetime:
        ledger, today, code = self._ledger, self._ledger.today, series.contract.code
        try:
            rule, last_day = series.rules.exercise, series.month.last_day
            final = last_cutoff(series.month, rule, last_day) if last_day else None
        except PluginError as error:
            ledger.quarantine(code, error)
            raise Refused(Reason.PLUGIN_ERROR, f"{error}.") from None
        if series.month.is_over:
            raise Refused(Reason.EXPIRED, f"{series.id} expired on {last_day}.")
        if (why := ledger.state.of_class(code).action_halt) is not None:
            raise Refused(Reason.HALTED, f"{code} is halted: {why}.")
        if series.instrument.strike is None or rule is None or final is None:
            raise Refused(Reason.NOT_EXERCISABLE, f"{series.id} is not an option that can be exercised.")
        if last_day == today:
            cutoff = final
        elif action == "abandon" or rule.style != "american" or rule.cutoff is None:
            what = "abandoned" if action == "abandon" else "exercised"
            raise Refused(
                Reason.NOT_EXERCISABLE, f"{series.id} can be {what} on its last day only, {last_day}."
            )
        elif not ledger.config.calendar.is_trading_day(today):
            raise Refused(
                Reason.NOT_EXERCISABLE, f"Instructions are taken on trading days, and {today} is not one."
            )
        else:
            cutoff = at(today, rule.cutoff)
        if ledger.now >= cutoff:
            raise Refused(Reason.PAST_CUTOFF, f"Today's cut-off was at {cutoff:%H:%M} ({rule.provenance}).")
        return cutoff

    def _check_lots(self, message: inputs.Instruction, series: Series) -> None:
        state, account = self._ledger.state, message.account
        if message.qty < 1:
            raise Refused(Reason.BAD_QUANTITY, f"The quantity is {message.qty}; it must be at least 1.")
        given = (
            each for each in state.instructions.get(account, {}).values() if each.instrument == series.id
        )
        free = state.position(account, series.id) - sum(each.first.qty for each in given)
        if message.qty > free:
            text = (
                f"Account {account} has {max(0, free)} long lots of {series.id} that are not instructed yet."
            )
            raise Refused(Reason.NO_POSITION, text)

    def _watch(self, instruction: Instruction) -> None:
        ledger, first, timing = self._ledger, instruction.first, self._ledger.config.timing
        if not first.at_expiry:
            ledger.timers.set(
                first.cutoff,
                Due.CUTOFF,
                self._carry_out,
                first.cutoff,
                class_of(instruction.instrument),
            )
        if ledger.real_venue and ledger.now < first.cutoff:
            answer_by = ledger.now + min(
                timedelta(seconds=timing.venue_answer_seconds), (first.cutoff - ledger.now) / 2
            )
            when = max(first.cutoff - timedelta(seconds=timing.exercise_warning_seconds), answer_by)
            ledger.timers.set(when, Due.INSTRUCTION_WARNING, self._warn, first.account, first.id)

    def _warn(self, account: str, id: str) -> None:
        each = self._ledger.state.instruction(account, id)
        if each is not None and (each.withdrawing or not each.confirmed):
            what = "the withdrawal of instruction" if each.withdrawing else "instruction"
            text = (
                f"The venue has not confirmed {what} {id} of {account}. The cut-off is at "
                f"{each.first.cutoff:%H:%M}."
            )
            self._ledger.alert("instruction_unconfirmed", f"{account} {id}", text)
            self._send(outbound.AskInstructionStatus, each, action=each.first.action)

    def _carry_out(self, cutoff: datetime, code: str) -> None:
        by_series: dict[str, list[Instruction]] = {}
        for each in self._ledger.state.all_instructions():
            if (
                each.first.cutoff == cutoff
                and not each.first.at_expiry
                and each.instrument.startswith(code + "-")
            ):
                by_series.setdefault(each.instrument, []).append(each)
        if code in self._catalog.host.contracts:
            try:
                for id in sorted(by_series):
                    self._exercise_early(self._catalog.series(id), by_series[id], cutoff)
            except PluginError as error:
                self._ledger.quarantine(code, error)

    def _exercise_early(self, series: Series, instructions: list[Instruction], cutoff: datetime) -> None:
        ledger, results, day = self._ledger, self._results, cutoff.date()
        code, symbol = series.contract.code, series.contract.underlying
        rule, price = self._catalog.rules(code, day).exercise, results.day_price(symbol, day)
        if rule is None or (price is None and results.in_cash(series, rule)):
            text = f"Exercises of {series.id} settle in cash, and wait for the `close` of {symbol} on {day}."
            ledger.alert("settlement_waits", series.id, text)
            ledger.timers.park(symbol, day, Due.CUTOFF, self._carry_out, cutoff, code)
            return
        ledger.clear_alert("settlement_waits", series.id)
        wanted: Counter[str] = Counter()
        for each in instructions:
            wanted[each.first.account] += each.first.qty
            ledger.record(ev.ExerciseDone(account=each.first.account, id=each.first.id))
        lots = {
            name: max(0, min(wanted[name], ledger.state.position(name, series.id))) for name in sorted(wanted)
        }
        results.convert(series, rule, lots, price, day, provisional=ledger.real_venue)
        if not ledger.real_venue:
            assigned = pro_rata(sum(lots.values()), results.shorts(series))
            results.convert(series, rule, assigned, price, day, provisional=False)

    def _send(self, kind: type[outbound.InstructionRequest], instruction: Instruction, **more: Any) -> None:
        first, key = instruction.first, class_of(instruction.instrument)
        self._ledger.outcome.outbound.append(
            kind(
                ts=self._ledger.now,
                key=key,
                id=first.id,
                account=first.account,
                instrument=instruction.instrument,
                qty=first.qty,
                **more,
            )
        )
