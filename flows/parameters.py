"""What a flow's parameters mean, which depends on who started it."""

from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from prefect.runtime import deployment, flow_run

from invopt.domain.settings.load import Settings, load_settings
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location


def place(parameter: str, text: str) -> Location:
    # A worker runs a deployment in a temporary folder, where results would vanish with it.
    path = text.removeprefix("sqlite:///")
    if deployment.id and "://" not in path and not Path(path).expanduser().is_absolute():
        raise InvoptError(f"{parameter} is {text!r}. A deployment needs an absolute path or a URL.")
    return Location.of(text)


def flow_settings(config: str | None, data: Location | None, method: str | None = None) -> Settings:
    return load_settings(place("config", config).url if config else None, data, method)


def scheduled_date(time_zone: str | None) -> date:
    """The day, in the chain's zone, for which this run was scheduled: a retry gets the same."""
    scheduled: datetime = flow_run.scheduled_start_time
    try:
        return scheduled.astimezone(ZoneInfo(time_zone) if time_zone else None).date()
    except (ZoneInfoNotFoundError, ValueError):
        raise InvoptError(
            f"No time zone is called {time_zone!r}. Use a name such as America/New_York."
        ) from None
