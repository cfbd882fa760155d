"""What a weekly run tells its user about the unpacking advice."""

from collections.abc import Sequence
from dataclasses import asdict

from invopt.dc.unpacking.replay import SavingsCheck
from invopt.domain.findings.finding import Finding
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
TOLERANCE = 0.2  # of a promised saving; heuristic: a larger gap would mislead an investment


def unused_settings(settings: UnpackingSettings) -> list[Finding]:
    """Warn of the keys of PAPER_ONLY that the user set.

    Args:
        settings: [unpacking], as a file or a manifest gave it.
    """
    defaults, given = UnpackingSettings(), settings.model_fields_set
    if given == UnpackingSettings.model_fields.keys():  # as a manifest has them: all written out
        given = {key for key in given if getattr(settings, key) != getattr(defaults, key)}
    unused = [f"{key} (it takes {other})" for key, other in PAPER_ONLY.items() if key in given]
    return [Finding("unpacking_settings_unused", keys=", ".join(unused))] if unused else []


def perishables_left_out(items: Items) -> list[Finding]:
    """Warn of perishables that have a case size.

    Args:
        items: The chain's; those no longer supplied do not count.
    """
    ids = items.item_id[items.supplied & items.perishable & (items.case_size > 0)]
    return [Finding("unpacking_skips_perishables", items=len(ids), first=one) for one in ids[:1]]


def earlier_release(dc: str, divisions: Sequence[str]) -> list[Finding]:
    """Warn of advice that mixes the two models.

    Args:
        dc, divisions: The dc, and those of its divisions that the paper's model priced, if any.
    """
    named = ", ".join(divisions)
    return [Finding("unpacking_of_earlier_release", dc=dc, divisions=named)] if divisions else []


def broken_promises(dc: str, replay: SavingsCheck) -> list[Finding]:
    """Warn of each saving that is off by more than TOLERANCE, beyond the sampling error.

    Args:
        dc, replay: The dc, and what `replay_dc` found for it.
    """
    savings = {"saving_on_cases_off": replay.on_cases, "saving_on_today_off": replay.on_today}
    return [
        Finding(code, dc=dc, **asdict(saving))
        for code, saving in savings.items()
        if abs(saving.replayed - saving.promised)
        > max(TOLERANCE * abs(saving.promised), 1) + saving.margin
    ]
