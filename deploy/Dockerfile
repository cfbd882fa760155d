# One image for the Prefect server and worker and for the Dask scheduler and workers, so that their
# versions agree. From the project's root:  docker build -f deploy/Dockerfile -t invopt .
FROM python:3.11-slim

ENV PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1 \
    NUMBA_CACHE_DIR=/home/invopt/kernels

WORKDIR /opt/invopt
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY invopt invopt
COPY flows flows
RUN pip install --no-cache-dir --constraint requirements.lock ".[s3,sql]" \
    && useradd --create-home --uid 1000 invopt

USER invopt
WORKDIR /home/invopt
# A volume takes its owner from the folder that it is mounted on.
RUN mkdir .prefect
COPY deploy/prefect.yaml deploy/prefect.yaml

# Proves the image and compiles the kernels, so that a worker on the same kind of processor need not.
RUN invopt demo --out /tmp/demo && rm -r /tmp/demo

CMD ["invopt", "--help"]
