# From the repository's root: docker build -f deploy/Dockerfile -t facade .
FROM python:3.13-slim-bookworm AS build
WORKDIR /src
COPY deploy/requirements.txt deploy/
RUN python -m venv /opt/facade
RUN /opt/facade/bin/pip install --no-cache-dir --no-deps --only-binary :all: -r deploy/requirements.txt
COPY pyproject.toml README.md ./
COPY mappings mappings
COPY facade facade
RUN /opt/facade/bin/pip install --no-cache-dir --no-deps . && /opt/facade/bin/pip check

FROM python:3.13-slim-bookworm
COPY --from=build /opt/facade /opt/facade
RUN install -d -o 10001 -g 0 -m 770 /var/lib/facade
# The state folder is all that is written to, so the root file system can be read-only.
VOLUME /var/lib/facade
ENV PATH=/opt/facade/bin:$PATH
ENV FACADE_HOST=0.0.0.0 FACADE_PORT=8080 FACADE_STATE_DIR=/var/lib/facade
ENV TMPDIR=/var/lib/facade
ENV PYTHONDONTWRITEBYTECODE=1 PYTHONUNBUFFERED=1
USER 10001:0
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["python", "-c", "import os, http.client as h; c = h.HTTPConnection('127.0.0.1', int(os.environ['FACADE_PORT']), 4); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["facade"]
CMD ["serve"]
