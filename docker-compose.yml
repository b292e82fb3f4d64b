# The demo plant on Kafka, with Prometheus, Alertmanager and Grafana.
#
#   make .env && docker compose up --build
name: wearwatch

x-worker: &worker
  build: .
  command: [run, /etc/wearwatch/plant.yaml, --listen, "0.0.0.0:8080", --broker, "kafka://kafka:9092"]
  environment:
    WEARWATCH_READ_TOKEN: ${WEARWATCH_READ_TOKEN:?run 'make .env' first}
    WEARWATCH_INGEST_TOKEN: ${WEARWATCH_INGEST_TOKEN:?run 'make .env' first}
    WEARWATCH_OPERATE_TOKEN: ${WEARWATCH_OPERATE_TOKEN:?run 'make .env' first}
  volumes:
    - ./examples/demo_plant.yaml:/etc/wearwatch/plant.yaml:ro
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as u; u.urlopen('http://127.0.0.1:8080/readyz', timeout=5)
    interval: 10s
    start_period: 60s
  depends_on:
    kafka: {condition: service_healthy}
  stop_grace_period: 30s
  restart: unless-stopped

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:9092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s
    restart: unless-stopped

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8080:8080"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8081:8080"]

  feed:
    build: .
    command: [demo, --url, "http://worker-1:8080"]
    environment:
      WEARWATCH_READ_TOKEN: ${WEARWATCH_READ_TOKEN:?run 'make .env' first}
      WEARWATCH_INGEST_TOKEN: ${WEARWATCH_INGEST_TOKEN:?run 'make .env' first}
    healthcheck: {disable: true}  # It serves nothing, and exits if it cannot feed.
    depends_on:
      worker-1: {condition: service_healthy}
      prometheus: {condition: service_healthy}
    stop_signal: SIGINT
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [read_token]
    ports: ["127.0.0.1:9090:9090"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://localhost:9090/-/ready"]
      interval: 10s
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    volumes:
      - ./deploy/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    ports: ["127.0.0.1:9093:9093"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://localhost:9093/-/ready"]
      interval: 10s
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run 'make .env' first}
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/wearwatch.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/wearwatch.yml:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://localhost:3000/api/health"]
      interval: 10s
    restart: unless-stopped

secrets:
  read_token: {environment: WEARWATCH_READ_TOKEN}

volumes:
  kafka:
  prometheus:
  alertmanager:
  grafana:
