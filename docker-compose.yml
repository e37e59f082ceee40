# Evoserve with its store and its monitoring. See docs/deployment.md.
name: evoserve

x-service: &service
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates its files

x-evoserve: &evoserve
  <<: *service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  volumes:
    - ${PLUGINS_FOLDER:-./examples/plugin}:/plugins:ro
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  EVOSERVE_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env to the output of openssl rand -hex 24}@redis:6379/0
  EVOSERVE_PLUGINS: /plugins
  EVOSERVE_LOG_FORMAT: json
  EVOSERVE_CALLBACK_ALLOW: "${EVOSERVE_CALLBACK_ALLOW:-}"

x-check: &check
  interval: 15s
  timeout: 10s
  retries: 3
  start_period: 30s

services:
  redis:
    <<: *service
    image: redis:7.4-alpine
    user: redis
    read_only: true
    command:
      - redis-server
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - ${REDIS_FSYNC:-always}
      - --maxmemory
      - ${REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - &redis-password ${REDIS_PASSWORD:?set it in .env to the output of openssl rand -hex 24}
    environment:
      REDISCLI_AUTH: *redis-password
    volumes:
      - redis:/data
    networks: [store]
    stop_grace_period: 60s
    healthcheck:
      <<: *check
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s
      start_period: 5m # a long log takes a while to load

  api:
    <<: *evoserve
    command: [api]
    environment: *settings
    # On loopback, because keys travel in the clear until a TLS proxy is in front.
    ports:
      - ${API_ADDRESS:-127.0.0.1:8000}:8000
    networks: [store, monitoring]
    stop_grace_period: 15s
    healthcheck:
      <<: *check
      test: [CMD, python, -m, evoserve_service.stack.probe, api]

  worker:
    <<: *evoserve
    command: [worker]
    environment:
      <<: *settings
      # Left alone, each worker would size itself for all the cores of the machine.
      EVOSERVE_WORKERS: ${EVOSERVE_WORKERS:-2}
      EVOSERVE_PLUGIN_PROCESSES: ${EVOSERVE_PLUGIN_PROCESSES:-2}
    deploy:
      replicas: ${WORKER_REPLICAS:-2}
    networks: [store, callbacks]
    extra_hosts: ["host.docker.internal:host-gateway"]
    stop_grace_period: 30s
    healthcheck:
      <<: *check
      test: [CMD, python, -m, evoserve_service.stack.probe, worker]
      interval: 30s
      timeout: 20s

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    read_only: true
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [metrics-key]
    networks: [monitoring]
    stop_grace_period: 60s
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env to a password for the user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/evoserve.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - ${GRAFANA_ADDRESS:-127.0.0.1:3000}:3000
    networks: [monitoring]
    depends_on: [prometheus]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

secrets:
  metrics-key:
    file: ./.secrets/metrics-key

networks:
  store:
    internal: true
  callbacks:
  monitoring:

volumes:
  redis:
  prometheus:
  grafana:
