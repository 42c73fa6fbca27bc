# A simulated market, settled live and monitored: docker compose up --build. See docs/tasks/operator/docker.md.
name: gridsettle

x-token: &token ${GRIDSETTLE_OPERATOR_TOKEN:-for-the-simulated-market}
x-database-password: &database-password ${POSTGRES_PASSWORD:-for-the-simulated-market}

x-gridsettle: &gridsettle
  build:
    context: .
    dockerfile: deploy/Dockerfile
  volumes:
    - market:/data

x-worker: &worker
  <<: *gridsettle
  command: ["serve", "--market", "market/market.toml", "--broker", "kafka:9092", "--http", "0.0.0.0:8640"]
  environment:
    GRIDSETTLE_STORE: postgresql://gridsettle@postgres/gridsettle
    GRIDSETTLE_OPERATOR_TOKEN: *token
    PGPASSWORD: *database-password
  depends_on:
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}
    market: {condition: service_completed_successfully}
  restart: on-failure
  stop_grace_period: 30s
  healthcheck:
    test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8640/readyz')"]
    interval: 5s
    retries: 24

services:
  kafka:
    image: apache/kafka:4.4.0
    ports:
      - "127.0.0.1:9092:19092"
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      # Containers connect to kafka:9092, and programs on the host to 127.0.0.1:9092.
      KAFKA_LISTENERS: CONTAINERS://:9092,HOST://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:9092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS: "1000"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: ["CMD", "/opt/kafka/bin/kafka-topics.sh", "--bootstrap-server", "kafka:9092", "--list"]
      interval: 5s
      timeout: 15s
      retries: 24

  postgres:
    image: postgres:16.4-bookworm
    environment:
      POSTGRES_USER: gridsettle
      POSTGRES_PASSWORD: *database-password
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that makes the database at the first start has only a socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "gridsettle"]
      interval: 5s
      retries: 24

  # Made once: a market with another first day would contradict the facts already sent.
  market:
    <<: *gridsettle
    entrypoint: ["sh", "-c"]
    command:
      - >-
        test -f market/market.toml ||
        gridsettle simulate --out market --start $$(date -d yesterday +%F) --days 7 --corrections 2

  feed:
    <<: *gridsettle
    command: ["publish", "market", "--broker", "kafka:9092", "--speed", "300"]
    depends_on:
      worker-1: {condition: service_healthy}
      worker-2: {condition: service_healthy}

  worker-1:
    <<: *worker
    ports:
      - "127.0.0.1:8640:8640"

  worker-2:
    <<: *worker
    ports:
      - "127.0.0.1:8641:8640"

  prometheus:
    image: prom/prometheus:v2.53.2
    ports:
      - "127.0.0.1:9090:9090"
    configs:
      - {source: token, target: /etc/prometheus/token}
    volumes:
      - ./deploy/prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      retries: 24

  alertmanager:
    image: prom/alertmanager:v0.27.0
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    ports:
      - "127.0.0.1:9093:9093"
    extra_hosts:
      - host.docker.internal:host-gateway
    volumes:
      - ./deploy/alertmanager/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:9093/-/ready"]
      interval: 5s
      retries: 24

  grafana:
    image: grafana/grafana:11.2.0
    ports:
      - "127.0.0.1:3000:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: *token
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/market.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:3000/api/health"]
      interval: 5s
      retries: 24

configs:
  token:
    content: *token

volumes:
  alertmanager:
  kafka:
  market:
  postgres:
  prometheus:
