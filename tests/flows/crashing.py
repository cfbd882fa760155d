"""Runs a week again and again, each time stopping it one write later.

    python crashing.py kill|fill DATA OUT SCHEDULER AS_OF

For each step it copies OUT to OUT-<step> and runs the flow there in a forked process. `kill` sends
SIGKILL just before that step's file would appear. `fill` lets no file grow from that step on, so
that writes fail half-way as on a full disk. It ends at the first run that gets through.
"""

import itertools
import os
import resource
import shutil
import signal
import sys
from datetime import date

from invopt_flows import stages
from invopt_flows.weekly import weekly


def run_until(step, how, data, out, scheduler, as_of):
    writes = []

    def on_event(event, arguments):
        if event in ("os.rename", "os.link") and str(arguments[1]).startswith(out):
            if writes or str(arguments[1]).endswith("manifest.json"):
                writes.append(arguments[1])
            if len(writes) >= step and how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if len(writes) >= step:
                resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    sys.addaudithook(on_event)
    stages.RETRY_DELAYS_SECONDS[:] = [0]
    weekly(data, out, date.fromisoformat(as_of), scheduler=scheduler)


if __name__ == "__main__":
    how, data, out, *others = sys.argv[1:]
    for step in itertools.count(1):
        copy = shutil.copytree(out, f"{out}-{step:02d}")
        if not (child := os.fork()):
            try:
                run_until(step, how, data, copy, *others)
            except OSError:
                os._exit(7)
            except BaseException:
                sys.excepthook(*sys.exc_info())
                os._exit(1)
            os._exit(0)
        ending = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if ending != (-signal.SIGKILL if how == "kill" else 7):
            sys.exit(ending)
