# One image for every service. Build it from the repository's root: docker build -f deploy/Dockerfile -t myoline .

FROM python:3.11-slim-bookworm AS build
# Add wfdb or acq to read those formats, or train for online learning, which brings torch.
ARG EXTRAS=lsl,brainflow
ARG VENV=/opt/myoline
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY shared/myoline shared/myoline
COPY services/myoline_services services/myoline_services
# The libraries' own tests, and their binaries for other systems, are never run here.
# What pip installs is this folder, and pyproject.toml gives the versions.
# hadolint ignore=DL3013
RUN python -m venv --without-pip "$VENV" \
    && pip --python "$VENV/bin/python" install --no-cache-dir ".[$EXTRAS]" \
    && find "$VENV" -type d \( -name tests -o -path '*/onnx/backend/test' \) -prune -exec rm -r {} + \
    && find "$VENV" -type f \( -name '*.dll' -o -name '*.dylib' -o -name '*.lib' \) -delete

FROM python:3.11-slim-bookworm
COPY --from=build /opt/myoline /opt/myoline
# A new volume takes the owner of the folder that it covers.
RUN install -d -o 10001 -g 10001 /srv/cache /srv/keys /srv/runs /srv/recordings
# numba must be able to write its compiled kernels, and the rest of the file system may be read-only.
ENV PATH=/opt/myoline/bin:$PATH NUMBA_CACHE_DIR=/srv/cache HOME=/tmp PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /srv/recordings
EXPOSE 8600
CMD ["myoline", "--help"]
