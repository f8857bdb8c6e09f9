"""Folds for operators' controls, halts and alerts."""

from coulisse.engine.fold.registry import folds
from coulisse.engine.state import State
from coulisse.engine.working import Working
from coulisse.messages import events as ev

MAX_OPEN_ALERTS = 1000


@folds(ev.Widened)
def _widened(event: ev.Widened, state: State, working: Working) -> None:
    state.touch_class(event.code).multiplier = None if event.multiplier == 1 else event.multiplier


@folds(ev.PhaseSet)
def _phase(event: ev.PhaseSet, state: State, working: Working) -> None:
    state.touch_class(event.code).phase = event.phase


@folds(ev.SpikingSet)
def _spiking(event: ev.SpikingSet, state: State, working: Working) -> None:
    state.touch_class(event.code).spiking = event.spiking


@folds(ev.IntervalsDoubled)
def _doubled(event: ev.IntervalsDoubled, state: State, working: Working) -> None:
    state.touch_class(event.code).doubled = event.months


@folds(ev.BlueMonthSet)
def _blue_month(event: ev.BlueMonthSet, state: State, working: Working) -> None:
    state.touch_class(event.code).blue_month = event.month


@folds(ev.CashSubstituted)
def _cash(event: ev.CashSubstituted, state: State, working: Working) -> None:
    state.touch_class(event.code).cash_substituted = event.enabled


@folds(ev.ClassHalted)
def _halted(event: ev.ClassHalted, state: State, working: Working) -> None:
    state.touch_class(event.code).halts[event.key] = event.text


@folds(ev.ClassReleased)
def _released(event: ev.ClassReleased, state: State, working: Working) -> None:
    del state.classes[event.code].halts[event.key]


@folds(ev.Killed, ev.Resumed)
def _kill_switch(event: ev.KillSwitch, state: State, working: Working) -> None:
    on = isinstance(event, ev.Killed)
    if event.account is None:
        state.killed = on
    elif on:
        state.kills.add(event.account)
    else:
        state.kills.discard(event.account)


@folds(ev.HeartbeatSet)
def _heartbeat(event: ev.HeartbeatSet, state: State, working: Working) -> None:
    if event.timeout_seconds:
        state.heartbeats[event.account] = event.timeout_seconds
    else:
        state.heartbeats.pop(event.account, None)


@folds(ev.Alert)
def _alert(event: ev.Alert, state: State, working: Working) -> None:
    alerts = state.alerts
    alerts[event.key or event.code] = event
    if len(alerts) > MAX_OPEN_ALERTS:  # the oldest warning goes first, and stays in the journal
        del alerts[min(alerts, key=lambda key: (alerts[key].severity == "critical", alerts[key].seq))]


@folds(ev.AlertCleared)
def _alert_cleared(event: ev.AlertCleared, state: State, working: Working) -> None:
    state.alerts.pop(event.key, None)
