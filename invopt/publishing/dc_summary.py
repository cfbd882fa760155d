"""What the manifest says of a dc."""

from typing import Any

from pydantic import BaseModel


class WarehouseSummary(BaseModel):
    feasible: bool
    message: str
    details: dict[str, Any]
    tables: list[str] = []  # that it wrote besides warehouse_plan


class ReplayedSaving(BaseModel):
    """For a year."""

    promised: float
    replayed: float
    margin: float  # half the 95% interval of the replayed saving


class UnpackingReplay(BaseModel):
    """The savings in the store simulator, handling included, on a sample of the dc's pairs."""

    pairs: int
    on_cases: ReplayedSaving
    on_today: ReplayedSaving


class DcSummary(BaseModel):
    sources: dict[str, str]  # division -> the run whose results were used
    stores: int  # in the stores table
    stores_covered: int
    items_evaluated: int
    items_unpacked: int
    yearly_saving: float  # on shipping every item in cases
    yearly_saving_on_today: float  # on shipping every item as `ships_as` says
    replay: UnpackingReplay | None = None  # None if no pair is to be shipped otherwise
    warnings: list[str] = []  # on the unpacking advice
    warehouse: WarehouseSummary | None = None
