"""[database]: tables that are read by SQL."""

from pydantic import Field, field_validator

from invopt.domain.settings.input import DATA_TABLES
from invopt.domain.settings.section import Section
from invopt.runtime.errors import InvoptError, suggest
from invopt.storage.location import Location


class DatabaseSettings(Section):
    """Tables that are read from SQLite or PostgreSQL."""

    url: str | None = None
    """The database that the queries read, if `--data` is a folder: `postgresql://user@host/name` or
    `sqlite:///chain.db`. It must not hold a password."""
    queries: dict[str, str] = Field(default_factory=dict)
    """A SELECT for any input table, in place of the file, table or view of that name:
    `stock = "SELECT ..."` under `[database.queries]`."""

    @field_validator("url")
    @classmethod
    def _of_a_database(cls, url: str | None) -> str | None:
        try:
            if url and not Location.of(url).is_database:
                raise ValueError("it must start with postgresql:// or sqlite:///.")
        except InvoptError as error:
            raise ValueError(str(error)) from None
        return url

    @field_validator("queries")
    @classmethod
    def _of_known_tables(cls, queries: dict[str, str]) -> dict[str, str]:
        for table in queries.keys() - set(DATA_TABLES):
            cure = suggest(table, DATA_TABLES) or f" Known: {', '.join(DATA_TABLES)}."
            raise ValueError(f"unknown table {table!r}.{cure}")
        for table in (table for table, sql in queries.items() if not sql.strip()):
            raise ValueError(f"the query of {table} is empty. Write a SELECT, or remove the line.")
        return queries
