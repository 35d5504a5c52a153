# Build from the root of the repository: docker build -f deploy/Dockerfile .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY services services
COPY dashboards dashboards
RUN python -m venv /opt/coldkeep && /opt/coldkeep/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --groups dialout --no-create-home --shell /usr/sbin/nologin coldkeep \
    && install -d -o coldkeep -g coldkeep -m 0750 /var/lib/coldkeep
COPY --from=build /opt/coldkeep /opt/coldkeep
ENV PATH=/opt/coldkeep/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
VOLUME /var/lib/coldkeep
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["coldkeep"]
CMD ["run", "/etc/coldkeep/plant.yaml", "--data=/var/lib/coldkeep", "--listen=0.0.0.0:8080"]
