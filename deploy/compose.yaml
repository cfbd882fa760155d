# Prefect with Postgres, a Prefect worker, and a Dask cluster, on one machine.
#
#   export DATA_DIR=/srv/data OUT_DIR=/srv/out POSTGRES_PASSWORD=...   # letters and digits
#   docker compose -f deploy/compose.yaml up --build
#
# Adopt a rollout plan in OUT_DIR first (docs/deployment.md), or the first run exports every division.
#
# DATA_DIR/invopt.toml must say:  [cluster] scheduler = "tcp://dask-scheduler:8786"
# User 1000 must be able to write OUT_DIR. The services listen on the stack's private network; the
# one port that the machine opens is the Prefect UI, on 127.0.0.1.

x-invopt: &invopt
  image: invopt
  pull_policy: never
  restart: unless-stopped

x-folders: &folders
  - ${DATA_DIR:?set it to the folder of the input tables}:/data:ro
  - ${OUT_DIR:?set it to the folder for the results}:/out

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose one}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "-U", "prefect"]
      interval: 5s
      retries: 20

  prefect-server:
    <<: *invopt
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: prefect server start --host prefect-server
    environment:
      PREFECT_API_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_UI_STATIC_DIRECTORY: /home/invopt/ui
      # In memory, the default, a restart would leave the weekly deployment's one slot taken.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
    volumes: ["prefect:/home/invopt/.prefect"]
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://prefect-server:4200/api/health")
      interval: 5s
      retries: 40

  prefect-worker:
    <<: *invopt
    command:
      - sh
      - -ec
      - |
        prefect work-pool create invopt --type process --overwrite
        prefect --no-prompt deploy --all --prefect-file deploy/prefect.yaml
        exec prefect worker start --pool invopt
    environment:
      PREFECT_API_URL: http://prefect-server:4200/api
      INVOPT_DATA: /data
      INVOPT_OUT: /out
    volumes: *folders
    depends_on:
      prefect-server: { condition: service_healthy }
      dask-worker: { condition: service_started }

  dask-scheduler:
    <<: *invopt
    command: dask scheduler --host dask-scheduler --port 8786 --dashboard-address 127.0.0.1:8787

  dask-worker:
    <<: *invopt
    command: >-
      dask worker tcp://dask-scheduler:8786 --nthreads 1 --memory-limit 3GiB
      --dashboard-address 127.0.0.1:0
    volumes: *folders
    deploy: { replicas: 2 }
    depends_on: [dask-scheduler]

volumes:
  postgres:
  prefect:
