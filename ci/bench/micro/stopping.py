"""How soon a call from Python returns after `stop()`, Ctrl-C and a cancellation, from its start into search."""

import asyncio
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random

import cpmpy as cp
import fzn_fcsp
from fzn_fcsp import cp_model
from fzn_fcsp.cpmpy import CPM_fcsp

from .signals import golomb_ruler

VARIABLES, CONSTRAINTS = 50_000, 300_000
MOMENTS = (0.02, 0.1, 0.25, 0.5, 1.0, 1.5, 2.5, 4.0)

#: Makes a call, and what stops it.
Subject = Callable[[], tuple[Callable[[], object], Callable[[], None]]]


def triples() -> list[list[int]]:
    """Each stands for `x + y <= z + 10`."""
    rng = Random(0)
    return [rng.sample(range(VARIABLES), 3) for _ in range(CONSTRAINTS)]


def cp_sat() -> Subject:
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    x = [model.new_int_var(0, 20, "") for _ in range(VARIABLES)]
    for a, b, c in triples():
        model.add(x[a] + x[b] <= x[c] + 10)
    model.maximize(cp_model.LinearExpr.sum(x))
    return lambda: (lambda: solver.solve(model, threads=1), solver.stop)


def proving(proof: Path) -> Subject:
    """The proof is written after a second, and takes longer than that."""
    model = fzn_fcsp.Model.parse("".join(golomb_ruler()))
    return lambda: (lambda: model.solve(time_limit=1, proof=proof), model.stop)


def cpmpy() -> Subject:
    x = list(cp.intvar(0, 20, shape=VARIABLES))
    model = cp.Model([x[a] + x[b] <= x[c] + 10 for a, b, c in triples()], maximize=cp.sum(x))
    return lambda: ((solver := CPM_fcsp(model)).solve, solver.stop)


def by_thread(call: Callable[[], object], stop: Callable[[], None], moment: float) -> None:
    (timer := threading.Timer(moment, stop)).start()
    call()
    timer.cancel()


def by_signal(call: Callable[[], object], _: object, moment: float) -> None:
    with suppress(KeyboardInterrupt):
        by_thread(call, lambda: os.kill(os.getpid(), signal.SIGINT), moment)


def by_cancelling(call: Callable[[], object], _: object, moment: float) -> None:
    with suppress(asyncio.TimeoutError):
        asyncio.run(asyncio.wait_for(fzn_fcsp.cancellable(call), moment))


def measure(name: str, subject: Subject) -> None:
    slowest = []
    for way in by_thread, by_signal, by_cancelling:
        delays = []
        for moment in MOMENTS:
            (call, stop), start = subject(), time.monotonic()
            way(call, stop, moment)
            delays.append(time.monotonic() - start - moment)
        slowest.append(f"{1000 * max(delays):.0f}")
    print(f"| {name} | {' | '.join(slowest)} |", flush=True)


def main() -> None:
    print("| Slowest return (ms) | `stop()` | Ctrl-C | A cancellation |\n|---|--:|--:|--:|")
    measure("CP-SAT", cp_sat())
    measure("CPMpy", cpmpy())
    with tempfile.TemporaryDirectory() as folder:
        measure("A Golomb ruler, with a proof", proving(Path(folder, "proof")))


if __name__ == "__main__":
    main()
