"""Stage 6, export: let a due wave go live, then export the live divisions and their dcs."""

from dataclasses import dataclass, field
from datetime import date

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.load import Settings
from invopt.domain.settings.operations import ExportSettings, WatchSettings
from invopt.publishing.exports.dcs import export_dcs
from invopt.publishing.exports.exports import Export
from invopt.publishing.exports.health import blocked_wave
from invopt.publishing.exports.live import export_if_live, live_stores
from invopt.publishing.exports.rollout import Rollout, rollout_ledger
from invopt.publishing.manifest import Manifest
from invopt.publishing.output import Output
from invopt.runtime.workers import Workers


@dataclass
class Release:
    exports: dict[str, Export] = field(default_factory=dict)
    shadow: list[str] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)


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
                result.notes.append(Finding("division_in_no_wave", division=division))
            if not stores:
                continue
            result.notes.append(
                Finding("live_stores_exported", division=division, stores=", ".join(stores))
            )
        if division in current and current[division].run_id == manifest.run_id:
            due.append(division)
        elif summary.verdict == "passed":
            result.notes.append(Finding("newer_policies_published", division=division))
    exports = workers.map("Exporting divisions", _export, (output, settings.export), due)
    result.exports = {name: export for name, export in zip(due, exports, strict=True) if export}
    result.notes += [
        Finding("dc_exported", dc=dc, folder=to) for dc, to in export_dcs(output).items()
    ]
    return result


def _advance(output: Output, as_of: date, watch: WatchSettings) -> list[Finding]:
    notes: list[Finding] = []

    def advance(rollout: Rollout) -> None:
        notes.clear()
        if blocked := blocked_wave(output, rollout, as_of, watch):
            notes.append(blocked)
        elif number := rollout.due_wave(as_of):
            wave = rollout.waves[number - 1]
            wave.live_on = as_of
            notes.append(Finding("wave_live", wave=number, divisions=", ".join(wave.divisions)))

    rollout_ledger(output).update(advance)
    return notes


def _export(shared: tuple[Output, ExportSettings], division: str) -> Export | None:
    output, settings = shared
    return export_if_live(output, division, settings)
