"""[report]: how pages write their figures."""

from pydantic import Field

from invopt.settings.section import Section


class ReportSettings(Section):
    currency: str = Field(default="", max_length=8)  # a sign or a code; nothing is converted
