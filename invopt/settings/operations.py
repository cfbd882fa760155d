"""The sections that govern a run rather than its numbers: guards, export, watch and cluster."""

from typing import Literal

from pydantic import Field

from invopt.settings.section import Section


class GuardSettings(Section):
    max_missing_days: int = Field(default=4, ge=0)  # usual trading days in a row without sales
    min_weekly_share: float = Field(default=0.5, ge=0, lt=1)  # of a slow week's lines
    max_stock_change: float = Field(default=0.3, gt=0)  # share of a division's last stock value
    # By judgement: over most real changes, under a slipped decimal point or a pack's cost.
    max_cost_factor: float = Field(default=3, ge=1)
    max_pack_factor: float = Field(default=3, ge=1)
    max_lead_time_change_days: int = Field(default=3, ge=0)  # by judgement: a weekend and a day


class ExportSettings(Section):
    orders_when: Literal["at_or_below", "below"] = "at_or_below"


class WatchSettings(Section):
    stale_after_days: int = Field(default=8, ge=0)
    acknowledge_within_days: float = Field(default=2, ge=0)
    max_forecast_bias: float = Field(default=0.1, gt=0)  # over four weeks; by judgement


class ClusterSettings(Section):
    scheduler: str | None = None
    workers: int | None = Field(default=None, ge=1)  # of a local cluster; by default what fits
    wait_seconds: float = Field(default=120, gt=0)  # for the scheduler, and for a first worker
    stall_minutes: float = Field(default=30, gt=0)  # without a job ending; then workers restart
    tls_ca_file: str | None = None
    tls_cert_file: str | None = None
    tls_key_file: str | None = None
