"""The rollout: which divisions are live, and which run in shadow until their wave is due."""

from collections.abc import Sequence
from datetime import date, timedelta

from pydantic import BaseModel, Field

from invopt.domain.settings.section import Section
from invopt.publishing.exports.exports import export_ledger
from invopt.publishing.ledger import Ledger
from invopt.publishing.manifest import Figures
from invopt.publishing.output import Output
from invopt.runtime.errors import InvoptError, suggest


class RolloutPlan(Section):
    """The keys of the file that `invopt rollout plan --plan` takes. It is a file of its own."""

    start: date
    """The date of the first wave."""
    wave_size: int = Field(default=6, ge=1)
    """The number of divisions in a wave."""
    weeks_between_waves: int = Field(default=2, ge=1)
    """The least time from one wave to the next."""
    divisions: tuple[str, ...] = ()
    """Divisions to take first, in this order. The rest follow by id."""


class Wave(BaseModel):
    divisions: list[str]
    planned_on: date
    live_on: date | None = None


class Rollout(BaseModel):
    waves: list[Wave] = []  # none: there is no plan, and every division is live
    weeks_between_waves: int = 0
    paused: bool = False
    returned: list[str] = []  # to shadow, by undoing their go-live; until the next plan

    def wave_number(self, division: str) -> int | None:
        """The number of a division's wave, from 1.

        Args:
            division: Its id. One in no wave gives None.
        """
        numbers = (at for at, wave in enumerate(self.waves, 1) if division in wave.divisions)
        return next(numbers, None)

    def is_live(self, division: str) -> bool:
        """Whether a division's policies are exported.

        Args:
            division: Its id. Without a plan, all are live that were not returned to shadow.
        """
        return self.live_since(division) is not None

    def live_since(self, division: str) -> date | None:
        """The as-of date on which a division went live, or None in shadow.

        Args:
            division: Its id. One that is live for want of a plan gives `date.min`.
        """
        if not self.waves:
            return None if division in self.returned else date.min
        return next((wave.live_on for wave in self.waves if division in wave.divisions), None)

    def is_unplaced(self, division: str) -> bool:
        """Whether a division stays in shadow for good, though nobody has asked for that.

        Args:
            division: Its id, which may be newer than the plan.
        """
        placed = self.wave_number(division) or division in self.returned
        return bool(self.waves) and not placed

    def return_to_shadow(self, division: str) -> None:
        """Undo a go-live, and pause the later waves, which it would no longer hold back.

        Args:
            division: Its id. It is in no wave until the next plan.
        """
        for wave in self.waves:
            wave.divisions = [other for other in wave.divisions if other != division]
        self.returned = sorted({*self.returned, division})
        self.paused |= self.next_wave is not None

    @property
    def live_divisions(self) -> list[str]:
        return [division for wave in self.waves if wave.live_on for division in wave.divisions]

    @property
    def next_wave(self) -> Wave | None:
        return next((wave for wave in self.waves if wave.live_on is None), None)

    def due_wave(self, as_of: date) -> int | None:
        """The number of the next wave, from 1, if its date has come.

        Args:
            as_of: That of the weekly run which could take it live.
        """
        at = sum(bool(wave.live_on) for wave in self.waves)
        return at + 1 if self.next_wave and self.due_dates()[at] <= as_of else None

    def due_dates(self) -> list[date]:
        """When each wave went or can go live. A late wave delays the rest: surges stay apart."""
        dates: list[date] = []
        for wave in self.waves:
            earliest = dates[-1] + timedelta(weeks=self.weeks_between_waves) if dates else date.min
            dates.append(wave.live_on or max(wave.planned_on, earliest))
        return dates


def rollout_ledger(output: Output) -> Ledger[Rollout]:
    """The ledger of the chain's one rollout.

    Args:
        output: The results. Without a plan, it has no waves.
    """
    return Ledger(output.out / "ledger" / "rollout", Rollout)


def adopt_plan(output: Output, plan: RolloutPlan, divisions: Sequence[str]) -> Rollout:
    """Put the divisions into waves. What is live and in use stays so.

    Args:
        output, plan: The results, and the plan that replaces any waves still in shadow.
        divisions: The ids of all in the chain.
    """
    for at, division in enumerate(plan.divisions):
        if division not in divisions:
            cure = suggest(division, divisions) or f" The divisions are {', '.join(divisions)}."
            raise InvoptError(f"The plan names an unknown division, {division!r}.{cure}")
        if division in plan.divisions[:at]:
            raise InvoptError(f"The plan names division {division!r} twice. Name it once.")

    def adopt(rollout: Rollout) -> None:
        if not rollout.waves:
            known = {
                name: export_ledger(output, name).read()
                for name in sorted(set(divisions) - set(rollout.returned))
            }
            if loaded := [name for name in known if known[name].acknowledged_number]:
                since = max(known[name].exports[0].as_of for name in loaded)
                rollout.waves = [Wave(divisions=loaded, planned_on=since, live_on=since)]
        ordered = dict.fromkeys([*plan.divisions, *sorted(divisions)])
        waiting = [division for division in ordered if division not in rollout.live_divisions]
        rollout.returned = []
        rollout.weeks_between_waves = plan.weeks_between_waves
        rollout.waves = [wave for wave in rollout.waves if wave.live_on] + [
            Wave(
                divisions=waiting[first : first + plan.wave_size],
                planned_on=plan.start + timedelta(weeks=number * plan.weeks_between_waves),
            )
            for number, first in enumerate(range(0, len(waiting), plan.wave_size))
        ]

    return rollout_ledger(output).update(adopt)


def set_paused(output: Output, paused: bool) -> Rollout:
    """Pause or resume the rollout, or raise if there is none.

    Args:
        output, paused: The results, and whether to keep further waves in shadow.
    """

    def switch(rollout: Rollout) -> None:
        if not rollout.waves:
            raise InvoptError(f"{output.out} has no rollout. Make one with `invopt rollout plan`.")
        rollout.paused = paused

    return rollout_ledger(output).update(switch)


def wave_figures(output: Output, wave: Wave) -> dict[str, Figures]:
    """For each dc, the wave's policies against today's settings: now, or when it went live.

    Args:
        output, wave: The results, and a wave whose unpublished divisions are left out.
    """
    parts: dict[str, list[Figures]] = {}
    for division in wave.divisions:
        record = output.ledger("divisions", division).read()
        if publication := record.visible(wave.live_on) or record.visible():
            summary = output.manifest(publication.run_id).divisions[division]
            for dc, figures in summary.by_dc.items():
                parts.setdefault(dc, []).append(figures)
    return {dc: Figures.sum(parts[dc]) for dc in sorted(parts)}
