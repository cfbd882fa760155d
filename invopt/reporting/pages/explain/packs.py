"""Quantities as a store counts them."""

from invopt.reporting.pages.wording import number


def in_packs(units: float | None, pack_size: float) -> str:
    """Such as "2 packs" or "0.3 packs"; empty where that would say no more than the units do."""
    if not units or pack_size == 1:
        return ""
    packs = units / pack_size
    if abs(packs - round(packs)) < 1e-9:
        return f"{round(packs):,} pack{'s' * (round(packs) != 1)}".replace("-", "−")
    # Never rounded to a whole number, since a level just under a pack is not a pack.
    decimals = next((places for places in (1, 2, 3) if round(packs, places) % 1), 4)
    return f"{number(packs, decimals)} packs"
