"""All settings together, and where they come from."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from invopt.domain.settings.calendar import CalendarSettings
from invopt.domain.settings.costs import Costs
from invopt.domain.settings.database import DatabaseSettings
from invopt.domain.settings.input import InputSettings
from invopt.domain.settings.operations import (
    ClusterSettings,
    CountSettings,
    ExportSettings,
    GuardSettings,
    ReportSettings,
    WatchSettings,
)
from invopt.domain.settings.perishables import PerishableSettings
from invopt.domain.settings.policy import PolicySettings
from invopt.domain.settings.section import Section
from invopt.domain.settings.targets import TargetSettings
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.domain.settings.warehouse import WarehouseSettings
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

Model = TypeVar("Model", bound=Section)
Config = str | os.PathLike[str] | Mapping[str, Any] | None


class Settings(Section):
    input: InputSettings = InputSettings()
    database: DatabaseSettings = DatabaseSettings()
    calendar: CalendarSettings = CalendarSettings()
    costs: Costs = Costs()
    policy: PolicySettings = PolicySettings()
    targets: TargetSettings = TargetSettings()
    perishables: PerishableSettings = PerishableSettings()
    counts: CountSettings = CountSettings()
    unpacking: UnpackingSettings = UnpackingSettings()
    warehouse: WarehouseSettings = WarehouseSettings()
    guards: GuardSettings = GuardSettings()
    export: ExportSettings = ExportSettings()
    report: ReportSettings = ReportSettings()
    watch: WatchSettings = WatchSettings()
    cluster: ClusterSettings = ClusterSettings()

    def with_stockout_cost(self, stockout_price: float | None) -> "Settings":
        """The settings with one stock-out cost for partial and full stock-outs, as a target sets.

        Args:
            stockout_price: The cost of a line that is short; None changes nothing. It is below zero
                where the items' shortage costs alone give more than the target asks. Lines then
                cost nothing, and that share of the shortage costs is waived.
        """
        if stockout_price is None:
            return self
        costs = dict.fromkeys(("partial_stockout", "full_stockout"), max(stockout_price, 0.0))
        costs["shortage_weight"] = self.costs.shortage_weight * (1 + min(stockout_price, 0.0))
        return self.model_copy(update={"costs": self.costs.model_copy(update=costs)})


def load_settings(
    config: Config = None, data: Location | None = None, method: str | None = None
) -> Settings:
    """Read `config`, else invopt.toml in the data folder, else take the defaults.

    Args:
        config: The path or URL of a TOML file, or its sections as a mapping.
        data: The input folder.
        method: Replaces `policy.method`, as `--method` does.
    """
    # By the listing, since `exists` takes a failure for a no.
    if config is None and data and not data.is_database and data / "invopt.toml" in data.children():
        config = (data / "invopt.toml").url
    if config is None or isinstance(config, Mapping):
        settings = validate(Settings, config or {}, "config")
    else:
        settings = validate(Settings, read_toml(Location.of(config)), os.fspath(config))
    return with_flags(settings, "policy", method=method)


def with_flags(settings: Settings, section: str, **flags: object) -> Settings:
    """Let each flag that is given replace the section's setting of the same name.

    Args:
        settings: As they were loaded.
        section: The section's name, such as "policy".
        **flags: Command-line values by setting; None for a flag that was not given.
    """
    values = getattr(settings, section)
    for key, value in flags.items():
        if value is not None:
            flag = f"--{key.replace('_', '-')}"
            values = validate(type(values), {**dict(values), key: value}, flag)
    return settings.model_copy(update={section: values})


def read_toml(file: Location) -> dict[str, Any]:
    """Parse TOML, or raise an `InvoptError` that says how to mend it.

    Args:
        file: In UTF-8, or in UTF-16 with a byte-order mark.
    """
    try:
        content = file.read_bytes()
    except (FileNotFoundError, IsADirectoryError):
        raise InvoptError(f"{file}: no such file. Give the path of a TOML file.") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InvoptError(f"{file}, line {line}: not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InvoptError(
            f"{file}: not valid TOML: {error}. Put text in straight quotes, Windows paths in "
            "single quotes, and write numbers with a decimal point."
        ) from None


def validate(model: type[Model], values: Mapping[str, Any], source: str) -> Model:
    """Build a section, or raise one `InvoptError` for all its faults.

    Args:
        model: The section's class.
        values: Its keys, as the user gave them.
        source: The file or flag that they came from, with which the message starts.
    """
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            place = ".".join(map(str, fault["loc"]))
            cause = fault["msg"].removeprefix("Value error, ")
            if fault["type"] not in ("value_error", "missing"):
                cause = f"{cause}, not {fault['input']!r}."
            faults.append(f"{place}: {cause}" if place else cause)
        raise InvoptError(f"{source}: {' '.join(faults)}") from None
