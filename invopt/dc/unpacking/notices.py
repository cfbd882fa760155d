"""What a weekly run tells its user about the unpacking advice."""

from collections.abc import Sequence

from invopt.dc.unpacking.replay import SavingsCheck
from invopt.domain.items import Items
from invopt.domain.settings.unpacking import UnpackingSettings

# The keys that only the paper's model uses, each with what takes its place in a weekly run.
PAPER_ONLY = {
    "model": "policy.service_target",
    "distribution": "the forecast",
    "unpacked_policy": "the stores' (s, S) policies",
    "largest_min_order": "the planning rules",
    "pack_cost": "unit_cost",
    "holding_rate": "costs.holding_rate",
    "days_per_year": "a year of 365 days",
    "penalty_days": "the stock-out costs of [costs]",
}
TOLERANCE = 0.2  # of a promised saving; by judgement, a larger gap would mislead an investment


def unused_settings(settings: UnpackingSettings) -> list[str]:
    """Those of PAPER_ONLY that the user set."""
    defaults, given = UnpackingSettings(), settings.model_fields_set
    if given == UnpackingSettings.model_fields.keys():  # as a manifest has them: all written out
        given = {key for key in given if getattr(settings, key) != getattr(defaults, key)}
    unused = [f"{key} (it takes {other})" for key, other in PAPER_ONLY.items() if key in given]
    if not unused:
        return []
    return [
        f"A weekly run's unpacking advice does not use these keys of [unpacking]: "
        f"{', '.join(unused)}. They apply to `invopt unpack` with --pairs or --paper-model."
    ]


def perishables_left_out(items: Items) -> list[str]:
    left_out = items.item_id[items.supplied & items.perishable & (items.case_size > 0)]
    if not len(left_out):
        return []
    return [
        f"Perishable items get no unpacking advice, as it would ignore spoilage: "
        f"{len(left_out):,} with a case_size, the first {left_out[0]!r}."
    ]


def earlier_release(dc: str, divisions: Sequence[str]) -> list[str]:
    if not divisions:
        return []
    return [
        f"The unpacking advice of dc {dc} includes stores that an earlier release priced by the "
        f"paper's model, on other costs and without the forecast. Run their divisions again: "
        f"{', '.join(divisions)}."
    ]


def broken_promises(dc: str, replay: SavingsCheck) -> list[str]:
    return [
        f"Dc {dc} is promised {saving.promised:,.0f} a year on {base}, but the replay saves "
        f"{saving.replayed:,.0f} ± {saving.margin:,.0f}. Rely on the replayed figure."
        for base, saving in (("cases", replay.on_cases), ("today's shipping", replay.on_today))
        if abs(saving.replayed - saving.promised)
        > max(TOLERANCE * abs(saving.promised), 1) + saving.margin
    ]
