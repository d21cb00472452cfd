# Two nodes on PostgreSQL, with Prometheus and Grafana. docs/deploy.md says how to start it.
name: livealloc

x-node: &node
  # Not `image`: no registry holds this project, so nothing may be pulled under its name.
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  environment:
    LIVEALLOC_STORE: postgresql://livealloc@postgres:5432/livealloc
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    LIVEALLOC_WRITE_TOKENS: ${WRITE_TOKEN:?set it in .env}
    LIVEALLOC_READ_TOKENS: ${READ_TOKEN:?set it in .env}
    LIVEALLOC_WORKERS: "2"
  depends_on:
    postgres:
      condition: service_healthy
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 20s
  restart: unless-stopped

services:
  node-1:
    <<: *node
    ports: ["127.0.0.1:8765:8765"]

  node-2:
    <<: *node
    ports: ["127.0.0.1:8766:8765"]

  follow:
    <<: *node
    profiles: [follow]
    command: [follow, "${FOLLOW_SYSTEM:-shop}"]
    environment:
      LIVEALLOC_URL: http://node-1:8765
      LIVEALLOC_TOKEN: ${WRITE_TOKEN:?set it in .env}
      LIVEALLOC_PROMETHEUS: ${FOLLOW_PROMETHEUS:-}
      LIVEALLOC_PROMETHEUS_TOKEN: ${FOLLOW_PROMETHEUS_TOKEN:-}
    # The image's check is for a server.
    healthcheck: {disable: true}

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: livealloc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    healthcheck:
      # Over TCP: while it sets itself up, the image runs a server on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=livealloc]
      interval: 2s
      retries: 30
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    secrets: [read-token]
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

secrets:
  read-token:
    environment: READ_TOKEN

volumes:
  postgres:
  prometheus:
  grafana:
