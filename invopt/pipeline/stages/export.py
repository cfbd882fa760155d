"""Stage 6, export: let a due wave go live, then export the live divisions and their dcs."""

from dataclasses import dataclass, field
from datetime import date

from invopt.domain.settings.load import Settings
from invopt.domain.settings.operations import ExportSettings, WatchSettings
from invopt.publishing.exports.dcs import export_dcs
from invopt.publishing.exports.exports import Export
from invopt.publishing.exports.health import obstacles
from invopt.publishing.exports.live import export_if_live, live_stores
from invopt.publishing.exports.rollout import Rollout, rollout_ledger
from invopt.publishing.manifest import Manifest
from invopt.publishing.output import Output
from invopt.runtime.workers import Workers


@dataclass
class Release:
    exports: dict[str, Export] = field(default_factory=dict)
    shadow: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def release(output: Output, manifest: Manifest, settings: Settings, workers: Workers) -> Release:
    result = Release(notes=_advance(output, manifest.as_of, settings.watch))
    rollout = rollout_ledger(output).read()
    current = output.visible("divisions")
    due = []
    for division, summary in manifest.divisions.items():
        stores = live_stores(output, rollout, division)
        if not rollout.is_live(division):
            result.shadow.append(division)
            if rollout.is_unplaced(division):
                result.notes.append(f"Division {division} is in no wave. Plan the rollout again.")
            if not stores:
                continue
            result.notes.append(
                f"Division {division} is in shadow, but has an export for the stores that came "
                f"to it live: {', '.join(stores)}."
            )
        if division in current and current[division].run_id == manifest.run_id:
            due.append(division)
        elif summary.verdict == "passed":
            result.notes.append(
                f"Division {division} has newer policies, so these are not exported."
            )
    exports = workers.map("Exporting divisions", _export, (output, settings.export), due)
    result.exports = {name: export for name, export in zip(due, exports, strict=True) if export}
    result.notes += [f"Dc {dc} is exported to {to}." for dc, to in export_dcs(output).items()]
    return result


def _advance(output: Output, as_of: date, watch: WatchSettings) -> list[str]:
    notes: list[str] = []

    def advance(rollout: Rollout) -> None:
        notes.clear()
        if (wave := rollout.next_wave) is None:
            return
        at = rollout.waves.index(wave)
        if as_of < rollout.due_dates()[at]:
            return
        if found := obstacles(output, rollout, as_of, watch):
            notes.append(f"Wave {at + 1} is due but stays in shadow: {'; '.join(found)}.")
        else:
            wave.live_on = as_of
            notes.append(f"Wave {at + 1} is now live: {', '.join(wave.divisions)}.")

    rollout_ledger(output).update(advance)
    return notes


def _export(shared: tuple[Output, ExportSettings], division: str) -> Export | None:
    output, settings = shared
    return export_if_live(output, division, settings)
