"""[report]: how pages write their figures."""

from pydantic import Field

from invopt.domain.settings.section import Section


class ReportSettings(Section):
    """How pages write money."""

    currency: str = Field(default="", max_length=8)
    """A sign or a code, such as "$" or "EUR". Nothing is converted."""
