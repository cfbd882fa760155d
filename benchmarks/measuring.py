"""Time and memory of one real `invopt` command, with its Prefect server and its local cluster."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import psutil

AS_OF = date(2026, 12, 20)
GIB = 2**30


@dataclass(frozen=True)
class Sample:
    seconds: float  # since the start
    together: float  # GiB of all processes; a page that they share counts once
    worker: float  # GiB resident in the largest worker


@dataclass(frozen=True)
class Measured:
    started_at: datetime
    seconds: float
    samples: list[Sample]

    def peaks(self, since: float = 0, until: float = float("inf")) -> tuple[float, float]:
        within = [sample for sample in self.samples if since <= sample.seconds <= until]
        within = within or self.samples[-1:]  # a last stage may end between two samples
        return (
            max((sample.together for sample in within), default=float("nan")),
            max((sample.worker for sample in within), default=float("nan")),
        )


def measure(*arguments: object, env: dict[str, str] | None = None, every: float = 0.5) -> Measured:
    """Linux only. Memory is sampled `every` so many seconds."""
    started_at, started, samples = datetime.now(UTC), time.perf_counter(), []
    with tempfile.TemporaryFile("w+") as log:
        command = psutil.Popen(
            [sys.executable, "-P", "-m", "invopt_flows", *map(str, arguments)],
            stdout=log,
            stderr=log,
            env=os.environ | (env or {}),
        )
        while True:
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                code = command.wait(every)
                break
            with suppress(psutil.Error):
                samples.append(_sample(command, time.perf_counter() - started))
        seconds = time.perf_counter() - started
        if code:
            log.seek(0)
            sys.exit(f"{log.read()[-3000:]}\ninvopt {arguments} ended with {code}")
    return Measured(started_at, seconds, samples)


def _sample(command: psutil.Popen, seconds: float) -> Sample:
    sizes = {process: process.memory_full_info() for process in (command, *command.children(True))}
    workers = [
        size.rss
        for process, size in sizes.items()
        if "--multiprocessing-fork" in process.cmdline()
        or process.ppid() not in (command.pid, os.getpid())
    ]
    together = sum(size.pss for size in sizes.values())
    return Sample(seconds, together / GIB, max(workers, default=0) / GIB)


def last_manifest(out: Path) -> dict:
    return json.loads(max(out.glob("runs/*/manifest.json")).read_text())


def by_stage(run: Measured, out: Path) -> str:
    """The manifest's stages follow one another and end as it is written, which places them."""
    file = max(out.glob("runs/*/manifest.json"))
    stages = last_manifest(out)["timings_seconds"]
    start = file.stat().st_mtime - run.started_at.timestamp() - sum(stages.values())
    stages = {"start": start, **stages}
    stages["publish, export, report and score"] = run.seconds - sum(stages.values())
    lines, since = [], 0.0
    for stage, seconds in stages.items():
        together, worker = run.peaks(since, since + seconds)
        if seconds >= 1:
            lines.append(f"  {stage:36}{seconds:7.1f} s {together:6.2f} GiB {worker:6.2f} a worker")
        since += seconds
    return "\n".join(lines)
