# Purser's three roles, a three-node NATS cluster and Postgres.
# Copy .env.example to .env beside this file, fill it in, and run:
#   VERSION=$(git describe --tags --always) docker compose up -d --build
name: purser

x-nats: &nats
  image: nats:2.15.3-alpine
  command: [--config, /etc/nats/nats/server.conf]
  restart: unless-stopped
  stop_grace_period: 1m
  healthcheck:
    test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 5s
    start_period: 5m

x-nats-environment: &nats-environment
  NATS_LISTEN: 0.0.0.0:4222
  NATS_CLUSTER_LISTEN: 0.0.0.0:6222
  NATS_MONITOR_LISTEN: 127.0.0.1:8222
  NATS_STORE_DIR: /data
  NATS_ROUTES: >-
    ["nats://route:${NATS_ROUTE_PASSWORD:?}@nats1:6222",
    "nats://route:${NATS_ROUTE_PASSWORD:?}@nats2:6222",
    "nats://route:${NATS_ROUTE_PASSWORD:?}@nats3:6222"]
  # NATS parses these as configuration. Without the inner quotes, a leading digit would start a number.
  NATS_ROUTE_PASSWORD: '"${NATS_ROUTE_PASSWORD:?}"'
  NATS_ADMIN_PASSWORD: '"${NATS_ADMIN_PASSWORD:?}"'
  NATS_INGRESS_PASSWORD: '"${NATS_INGRESS_PASSWORD:?}"'
  NATS_WORKER_PASSWORD: '"${NATS_WORKER_PASSWORD:?}"'
  NATS_API_PASSWORD: '"${NATS_API_PASSWORD:?}"'
  NATS_RELAY_PASSWORD: '"${NATS_RELAY_PASSWORD:?}"'

x-server-conf: &server-conf ./nats/server.conf:/etc/nats/nats/server.conf:ro
x-accounts-conf: &accounts-conf ./broker/accounts.conf:/etc/nats/broker/accounts.conf:ro

x-all-nats-nodes: &all-nats-nodes
  nats1: {condition: service_healthy}
  nats2: {condition: service_healthy}
  nats3: {condition: service_healthy}

# All run the image that ingress builds, so admin is never older than the servers.
x-purser: &purser
  image: localhost/purser
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 1m
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    <<: *all-nats-nodes
    postgres: {condition: service_healthy}

# A name with no value is passed on from .env if it is set there.
x-billing-environment: &billing-environment
  NATS_REPLICAS: 3
  DATABASE_URL: postgres://purser:${POSTGRES_PASSWORD:?}@postgres/purser?sslmode=disable
  PURSER_ADMIN_TOKEN: ${PURSER_ADMIN_TOKEN:?}
  PURSER_SECRET: ${PURSER_SECRET:?}
  PURSER_PUBLIC_URL: ${PURSER_PUBLIC_URL:?}
  STRIPE_SECRET_KEY: ${STRIPE_SECRET_KEY:?}
  STRIPE_WEBHOOK_SECRET: ${STRIPE_WEBHOOK_SECRET:?}
  NWC_URL: ${NWC_URL:?}
  STRIPE_PRICE_BASIC:
  STRIPE_PRICE_GROWTH:
  STRIPE_API_BASE:
  PURSER_ADMINS:
  PURSER_RELAY_TOKEN:
  PURSER_TRUSTED_PROXIES:
  PURSER_WEBHOOK_URL:
  PURSER_WEBHOOK_SECRET:
  SMTP_URL:
  MAIL_FROM:
  PURSER_CONFIG:
  PURSER_OLD_SECRETS:
  PURSER_LOG_LEVEL:
  PURSER_LOG_FORMAT:
  PURSER_PRICE_URL:
  PURSER_ALLOW_PRIVATE_RELAYS:
  ROBOT_SECRET:
  ROBOT_NAME:
  ROBOT_DESCRIPTION:
  ROBOT_PICTURE:
  ROBOT_OUTBOX_RELAYS:
  ROBOT_INDEXER_RELAYS:
  ROBOT_MESSAGING_RELAYS:
  ROBOT_NIP04:

services:
  nats1:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats1}
    ports: ["127.0.0.1:4222:4222"]
    volumes: [*server-conf, *accounts-conf, "nats1:/data"]

  nats2:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats2}
    ports: ["127.0.0.1:4223:4222"]
    volumes: [*server-conf, *accounts-conf, "nats2:/data"]

  nats3:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats3}
    ports: ["127.0.0.1:4224:4222"]
    volumes: [*server-conf, *accounts-conf, "nats3:/data"]

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: purser
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, purser]
      interval: 5s
      start_period: 5m
    volumes: ["postgres:/var/lib/postgresql"]

  # Ingress gets no API key, wallet or database, and does not wait for Postgres.
  ingress:
    <<: *purser
    command: [ingress]
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: {VERSION: "${VERSION:-}"}
    depends_on: *all-nats-nodes
    environment:
      NATS_URL: nats://ingress:${NATS_INGRESS_PASSWORD:?}@nats1,nats://ingress:${NATS_INGRESS_PASSWORD:?}@nats2,nats://ingress:${NATS_INGRESS_PASSWORD:?}@nats3
      NATS_REPLICAS: 3
      STRIPE_WEBHOOK_SECRET: ${STRIPE_WEBHOOK_SECRET:?}
      PURSER_ADMIN_TOKEN: ${PURSER_ADMIN_TOKEN:?}
      PURSER_PUBLIC_URL: ${PURSER_PUBLIC_URL:?}
      PURSER_ADMINS:
      PURSER_RELAY_TOKEN:
      PURSER_TRUSTED_PROXIES:
      PURSER_LOG_LEVEL:
      PURSER_LOG_FORMAT:
    ports: ["127.0.0.1:8081:8080"]

  worker:
    <<: *purser
    command: [worker]
    environment:
      <<: *billing-environment
      NATS_URL: nats://worker:${NATS_WORKER_PASSWORD:?}@nats1,nats://worker:${NATS_WORKER_PASSWORD:?}@nats2,nats://worker:${NATS_WORKER_PASSWORD:?}@nats3
    ports: ["127.0.0.1:8082:8080"]
    volumes: ["./config:/config:ro", "./backups:/backups"]

  api:
    <<: *purser
    command: [api]
    environment:
      <<: *billing-environment
      NATS_URL: nats://api:${NATS_API_PASSWORD:?}@nats1,nats://api:${NATS_API_PASSWORD:?}@nats2,nats://api:${NATS_API_PASSWORD:?}@nats3
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./config:/config:ro"]

  # For the operator's verbs, as in: docker compose run --rm admin backup /backups/today
  admin:
    <<: *purser
    profiles: [admin]
    command: [status]
    restart: "no"
    environment:
      <<: *billing-environment
      NATS_URL: nats://admin:${NATS_ADMIN_PASSWORD:?}@nats1,nats://admin:${NATS_ADMIN_PASSWORD:?}@nats2,nats://admin:${NATS_ADMIN_PASSWORD:?}@nats3
    volumes: ["./config:/config:ro", "./backups:/backups"]

volumes:
  nats1:
  nats2:
  nats3:
  postgres:
