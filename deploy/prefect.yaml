# Registers the three flows. INVOPT_DATA and INVOPT_OUT are read now, at registration, and must be
# absolute paths or URLs. The settings are invopt.toml in the data folder.
# docs/deployment.md has the commands, and what must come before the first run.
name: invopt

# The code is the invopt package installed beside the worker, so nothing is built or pulled.
build: []
push: []
pull: []

definitions:
  time_zone: &time_zone America/New_York # the chain's: it decides the as-of date

deployments:
  - name: weekly
    description: Plans, publishes and exports one week.
    entrypoint: invopt_flows.weekly.weekly
    work_pool: { name: invopt }
    concurrency_limit: { limit: 1, collision_strategy: ENQUEUE }
    schedules:
      - { slug: weekly, cron: "0 4 * * 1", timezone: *time_zone } # Mondays at 04:00
    parameters:
      data: "{{ $INVOPT_DATA }}"
      out: "{{ $INVOPT_OUT }}"
      time_zone: *time_zone

  - name: backfill
    description: Plans and publishes past weeks. Give from_date, to_date and, if wanted, divisions.
    entrypoint: invopt_flows.backfill.backfill
    work_pool: { name: invopt }
    parameters:
      data: "{{ $INVOPT_DATA }}"
      out: "{{ $INVOPT_OUT }}"

  - name: watch
    description: Fails when a live division is stale, held or not loaded. Alert on its failure.
    entrypoint: invopt_flows.watch.watch
    work_pool: { name: invopt }
    schedules:
      - { slug: daily, cron: "0 9 * * *", timezone: *time_zone }
    parameters:
      out: "{{ $INVOPT_OUT }}"
