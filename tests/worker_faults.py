"""Preloaded into the tests' Dask workers: makes a store's job fail while a file says so.

The file is FAULTS/<store id>, and holds `kill`, `kill once`, `raise`, `disconnect once` or
`kill on reading`.
"""

import os
import signal
from pathlib import Path


def dask_setup(worker):
    from invopt.pipeline.stages import split as week
    from invopt.planning import division as pooled

    solve, history = pooled.solve, week.Week.history

    def fault_of(store):
        file = Path(os.environ["FAULTS"]) / store.store_id
        return file, file.read_text() if file.exists() else ""

    def faulty_solve(problem, *others, **options):
        file, fault = fault_of(problem.history.store)
        if fault.endswith("once"):
            file.unlink()
        if fault.startswith("kill"):
            os.kill(os.getpid(), signal.SIGKILL)
        if fault.startswith("disconnect"):
            raise ConnectionResetError("the storage went away")
        if fault == "raise":
            raise ZeroDivisionError("a bug")
        return solve(problem, *others, **options)

    def faulty_history(self, store, **options):
        if fault_of(store)[1] == "kill on reading":
            os.kill(os.getpid(), signal.SIGKILL)
        return history(self, store, **options)

    pooled.solve, week.Week.history = faulty_solve, faulty_history
