# Build from the project's root: docker build -f infra/Dockerfile -t volplan .
FROM python:3.11-slim

RUN pip install --no-cache-dir uv && useradd --create-home --uid 1000 volplan
COPY . /src
RUN uv pip install --system --no-cache --compile-bytecode \
        --constraint /src/requirements-dev.txt "/src[dask,postgres]" \
    && rm -rf /src \
    && install -d -o volplan /workspace /home/volplan/.prefect

USER volplan
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    NUMBA_CACHE_DIR=/home/volplan/kernels \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/volplan/ui

# Compile the kernels into the image, so that no run waits for them.
RUN volplan demo /tmp/demo --direct && rm -rf /tmp/demo

WORKDIR /workspace
CMD ["volplan", "serve"]
