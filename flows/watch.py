"""The watch flow: fails whenever `invopt status` would, so that a Prefect automation can alert."""

from datetime import UTC, datetime

from prefect import flow

from invopt.publishing.exports.health import chain_status
from invopt.publishing.output import Output

from .parameters import flow_settings, place
from .stages import Stages
from .summaries.announce import Summary, announce
from .time_limits import WATCH_SECONDS


@flow(name="invopt-watch", persist_result=False, timeout_seconds=WATCH_SECONDS)
def watch(out: str, config: str | None = None) -> None:
    """Fail if a live division is stale, held, unexported or unacknowledged."""
    stage = Stages()
    output = stage(Output.open, place("out", out))
    settings = flow_settings(config, None) if config else output.settings()
    status = stage(chain_status, output, datetime.now(UTC), settings.watch)
    live = sum(health.live for health in status.divisions)
    facts = [("Live divisions", f"{live} of {len(status.divisions)}")]
    announce("watch", Summary("Watch", facts, status.notes, status.alarms))
