"""The sections that govern a run and its output, and leave its numbers alone."""

from typing import Literal

from pydantic import Field

from invopt.domain.settings.section import Section


class GuardSettings(Section):
    """What keeps a store, an item or a division from being published."""

    max_missing_days: int = Field(default=4, ge=0)
    """How many of its usual trading days in a row a store's feed may lack."""
    min_weekly_share: float = Field(default=0.5, ge=0, lt=1)
    """The share of a slow week's lines that a store's last week must reach. 0 turns this guard
    off."""
    max_stock_change: float = Field(default=0.3, gt=0)
    """The share by which a division's stock value may move from its last publication."""
    # Heuristic: above most real changes, below a slipped decimal point or a pack's cost.
    max_cost_factor: float = Field(default=3, ge=1)
    """The factor by which an item's `unit_cost` may rise or fall from the last run."""
    max_pack_factor: float = Field(default=3, ge=1)
    """The factor by which an item's `pack_size` may rise or fall from the last run."""
    max_lead_time_change_days: int = Field(default=3, ge=0)  # Heuristic: a weekend and a day
    """The days by which a store's lead time may change from the last run."""


class ExportSettings(Section):
    """How the ordering system reads the exported levels."""

    orders_when: Literal["at_or_below", "below"] = "at_or_below"
    """Whether your system orders at or below the reorder point, as invopt does, or only below it.
    With "below", exported reorder points rise by one unit, or by the last decimal place of a
    fractional order multiple, but never past the order-up-to level. `current_reorder_point` in the
    input is converted back in the same way, and 0 stays 0. Published tables and `min_reorder_point`
    always mean "at or below"."""


class CountSettings(Section):
    """The lists of pairs whose stock is worth counting."""

    per_store: int = Field(default=10, ge=0)
    """The most pairs on a store's list. 0 turns the lists off."""


class ReportSettings(Section):
    """How pages write money."""

    currency: str = Field(default="", max_length=8)
    """A sign or a code, such as "$" or "EUR". Nothing is converted."""


class WatchSettings(Section):
    """When `invopt status` and the watch flow raise the alarm."""

    stale_after_days: int = Field(default=8, ge=0)
    """The greatest age of a live division's as-of date."""
    acknowledge_within_days: float = Field(default=2, ge=0)
    """The longest that an export may wait for its acknowledgement."""
    max_forecast_bias: float = Field(default=0.1, gt=0)  # Heuristic: a round figure, not tuned
    """The error over four weeks, as a share of the forecast, that is noted as a drift."""


class ClusterSettings(Section):
    """The Dask workers."""

    scheduler: str | None = None
    """The address of a running Dask scheduler. If unset, a local cluster is started. `--scheduler`
    overrides it."""
    workers: int | None = Field(default=None, ge=1)
    """The worker processes of a local cluster. If unset, there is one for each core, but at most
    one for each GiB of memory beyond the first four. A worker is replaced when it outgrows its
    equal share of the memory, or 2 GiB if that is more."""
    wait_seconds: float = Field(default=120, gt=0)
    """How long to wait for a silent scheduler, or for one without workers, before failing. An
    adaptive cluster must bring its first worker within this time. A stage that loses all its
    workers is first tried three more times."""
    stall_minutes: float = Field(default=30, gt=0)
    """When no job has ended for this long, the workers that hold jobs or are silent are restarted.
    The second time in a row the run fails, but if only a stage's last stores hang, they alone count
    as failed. Keep it above the longest job."""
    tls_ca_file: str | None = None
    """The authority's certificate for a `tls://` scheduler. Dask's own `distributed.comm.tls`
    settings work too."""
    tls_cert_file: str | None = None
    """The client's certificate for a `tls://` scheduler."""
    tls_key_file: str | None = None
    """The private key of that certificate."""
