ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
# "[dask]" adds the client for a Dask scheduler.
ARG EXTRAS=""
RUN python -m venv /opt/venv
WORKDIR /src
COPY requirements.txt deploy/constraints.txt ./
RUN /opt/venv/bin/pip install --no-cache-dir -r requirements.txt -c constraints.txt
COPY . .
RUN /opt/venv/bin/pip install --no-cache-dir -c constraints.txt ".${EXTRAS}"

FROM ${BASE}
RUN useradd --uid 10001 --create-home mixdesign \
    && install -d -o mixdesign -g mixdesign /data /var/cache/mixdesign
COPY --from=build /opt/venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH \
    MIXDESIGN_DATA=/data \
    NUMBA_CACHE_DIR=/var/cache/mixdesign \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/mixdesign
# On another kind of processor the app compiles again when it starts, into the same folder.
RUN python -c "from mixdesign.search.compiling import compile_every_kernel; compile_every_kernel()"
VOLUME /data
EXPOSE 8501
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8501, timeout=4); c.request('GET', '/_stcore/health'); assert c.getresponse().status == 200"]
# It refuses to start without MIXDESIGN_SIGN_IN or MIXDESIGN_TRUSTED_NETWORK: see docs/deployment.md.
CMD ["mixdesign", "app", "--host", "0.0.0.0"]
