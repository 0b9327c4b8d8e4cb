# Any Debian-like base with Python 3.11 or newer and its venv module will do.
ARG BASE=python:3.12-slim-bookworm
# Home Assistant's Supervisor sets BUILD_ARCH, and so gets the add-on.
ARG BUILD_ARCH=""

FROM ${BASE} AS build
WORKDIR /src
COPY pyproject.toml README.md LICENSE* ./
COPY engine engine
COPY service service
COPY clients clients
# The package's extras, such as --build-arg EXTRAS=home-assistant
ARG BUILD_ARCH=""
ARG EXTRAS=${BUILD_ARCH:+home-assistant,languages,dictation}
# More for pip, such as --build-arg REQUIREMENTS='numpy<2.4' for a CPU below x86-64-v2
ARG REQUIREMENTS=""
RUN python3 -m venv /opt/overdin \
    && /opt/overdin/bin/pip install --no-cache-dir ".${EXTRAS:+[$EXTRAS]}" $REQUIREMENTS

FROM ${BASE} AS service
# ffmpeg adds M4A and WebM uploads, and several hundred megabytes: --build-arg PACKAGES=ffmpeg
ARG PACKAGES=""
RUN if [ -n "$PACKAGES" ]; then \
        apt-get update && apt-get install -y --no-install-recommends $PACKAGES \
        && rm -rf /var/lib/apt/lists/*; \
    fi \
    && useradd --uid 10001 --no-create-home overdin
COPY --from=build /opt/overdin /opt/overdin
COPY deploy/entrypoint.sh /usr/local/bin/entrypoint
COPY deploy/healthcheck.py /usr/local/bin/healthcheck
ENV PATH=/opt/overdin/bin:$PATH \
    OVERDIN_HOST=0.0.0.0 \
    OMP_NUM_THREADS=1
# An add-on is built on the machine that runs it. Any other image needs the kernels of x86 CPUs both
# with and without VNNI.
ARG BUILD_ARCH=""
RUN export NUMBA_CACHE_DIR=/opt/overdin/kernels \
    && warm_up="entrypoint python -m overdin.precompile" \
    && if [ -n "$BUILD_ARCH" ]; then $warm_up; \
    else HAS_VNNI=true $warm_up && HAS_VNNI=false $warm_up; fi \
    && chmod -R a+rX /opt/overdin/kernels

USER 10001
EXPOSE 2700
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s CMD ["healthcheck"]
ENTRYPOINT ["entrypoint", "overdin"]
CMD ["serve"]

FROM service AS service-add-on
# Only root can read the options and Home Assistant's configuration folder.
USER root
ENTRYPOINT ["entrypoint", "python", "-m", "overdin_clients.add_on"]

FROM service${BUILD_ARCH:+-add-on}
