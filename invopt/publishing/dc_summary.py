"""What the manifest says of a dc.

`message` and `warnings` are findings, stored as text. Their codes and parameters are stored beside
them, under `finding` and `findings`, and read from there if the manifest has them.
"""

from typing import Annotated, Any

from pydantic import AliasChoices, BaseModel, Field, PlainSerializer, computed_field

from invopt.domain.findings.finding import Finding

_StoredAsText = Annotated[Finding, PlainSerializer(str, return_type=str)]


class WarehouseSummary(BaseModel):
    feasible: bool
    message: Annotated[_StoredAsText, Field(validation_alias=AliasChoices("finding", "message"))]
    details: dict[str, Any]
    tables: list[str] = []  # that it wrote besides warehouse_plan

    @computed_field  # type: ignore[prop-decorator]
    @property
    def finding(self) -> Finding:
        return self.message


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
    # On the unpacking advice.
    warnings: list[_StoredAsText] = Field(
        default=[], validation_alias=AliasChoices("findings", "warnings")
    )
    warehouse: WarehouseSummary | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def findings(self) -> list[Finding]:
        return self.warnings
