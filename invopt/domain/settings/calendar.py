"""[calendar]: whose public holidays the stores keep."""

from typing import Self

from pydantic import model_validator

from invopt.domain.settings.section import Section


class CalendarSettings(Section):
    """Whose public holidays the stores keep."""

    country: str | None = None
    """An ISO 3166 code, such as "US". Its public holidays, from the `holidays` package, become
    events of every store."""
    subdivision: str | None = None
    """A state or province of that country, such as "OH"."""

    @model_validator(mode="after")
    def _known_codes(self) -> Self:
        if not self.country:
            if self.subdivision:
                raise ValueError('subdivision needs a country, such as country = "US".')
            return self
        import holidays  # slow to import, and most commands need no calendar

        known = holidays.list_supported_countries()
        country = self.country.upper()
        if country not in known:
            raise ValueError(
                f"no holidays are known for the country {self.country!r}. Give its ISO 3166 code, "
                "such as 'US', 'GB' or 'DE', or list the holidays in the events table."
            )
        if self.subdivision and self.subdivision_code is None:
            cure = f"Known: {', '.join(known[country])}." if known[country] else "Leave it out."
            raise ValueError(f"{country} has no subdivision {self.subdivision!r}. {cure}")
        return self

    @property
    def subdivision_code(self) -> str | None:
        """As the holidays package spells it, for any of "bw", "DE-BW" and "Baden-Württemberg"."""
        if not self.country or not self.subdivision:
            return None
        import holidays

        calendar = holidays.country_holidays(self.country.upper())
        names = {code: code for code in calendar.subdivisions} | calendar.subdivisions_aliases
        wanted = self.subdivision.casefold().removeprefix(f"{self.country.casefold()}-")
        return next((code for name, code in names.items() if name.casefold() == wanted), None)
