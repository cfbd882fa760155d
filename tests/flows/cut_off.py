"""Preloaded into Dask workers. The first to get a second job of the stage `plan_stores` writes its
address to the file CUT, and waits there until the test has cut its link."""

import os
import pickle
import time
from contextlib import suppress
from pathlib import Path


def dask_setup(worker):
    from invopt_flows.cluster import fan_out

    call, mark, jobs = fan_out._call, Path(os.environ["CUT"]), []

    def interrupted(work, **others):
        if pickle.loads(work)[0].__module__.endswith("plan_stores"):
            jobs.append(work)
        if len(jobs) == 2:
            with suppress(FileExistsError):
                with mark.open("x") as file:
                    file.write(worker.ip)
                for _ in range(900):
                    if mark.read_text() == "done":
                        break
                    time.sleep(0.2)
        return call(work, **others)

    fan_out._call = interrupted
