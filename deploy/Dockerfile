# From the checkout's root: docker build --file deploy/Dockerfile --tag evoserve .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/evoserve \
    && /opt/evoserve/bin/pip install --no-cache-dir --only-binary :all: --constraint scripts/constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /data --create-home evoserve
COPY --from=build /opt/evoserve /opt/evoserve
ENV PATH=/opt/evoserve/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    EVOSERVE_HOST=0.0.0.0 \
    EVOSERVE_DATA_DIR=/data
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-m", "evoserve_service.stack.probe", "api"]
ENTRYPOINT ["evoserve"]
CMD ["serve"]
