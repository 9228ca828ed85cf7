FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY rules rules
COPY models models
COPY worker worker
COPY remedyclock remedyclock
RUN python -m venv /opt/remedyclock \
    && /opt/remedyclock/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
# rasterio's wheel needs libexpat, which the slim image leaves out.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home remedyclock \
    && install --directory --owner remedyclock --mode 700 /data
COPY --from=build /opt/remedyclock /opt/remedyclock
ENV PATH=/opt/remedyclock/bin:$PATH REMEDYCLOCK_HOME=/data REMEDYCLOCK_LISTEN=0.0.0.0:8470
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8470
CMD ["remedyclock", "serve"]
