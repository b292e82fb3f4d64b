FROM python:3.12.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/wearwatch \
    && /opt/wearwatch/bin/pip install --no-cache-dir --constraint constraints.txt ".[all]"

FROM python:3.12.11-slim-bookworm
COPY --from=build /opt/wearwatch /opt/wearwatch
RUN useradd --system --uid 10001 wearwatch && install -d -o wearwatch /data
ENV PATH=/opt/wearwatch/bin:$PATH
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
ENTRYPOINT ["wearwatch"]
CMD ["run", "/etc/wearwatch/plant.yaml", "--listen", "0.0.0.0:8080"]
