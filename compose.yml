# Three Loopgate processes on a Resonate Server and Postgres. Put these in .env, beside any Slack or email settings:
#   API_KEY            such as the output of: openssl rand -hex 24
#   POSTGRES_PASSWORD  letters and digits, since it goes into URLs
#   RECEIPT_KEY        the output of: openssl genpkey -algorithm ed25519 | openssl base64 -A
#   PUBLIC_URL         the address that links and receipts name, if it is not http://localhost:7000
#   WEBHOOK_SECRET     only if loops have a callback_url
# Policies are read from policies.yml beside this file, which must exist. To have none, write in it: policies: {}

x-loopgate: &loopgate
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    HOST: 0.0.0.0
    PORT: "7000"
    API_KEY: ${API_KEY:?set API_KEY in .env}
    RECEIPT_KEY: ${RECEIPT_KEY:?set RECEIPT_KEY in .env}
    PUBLIC_URL: ${PUBLIC_URL:-http://localhost:7000}
    POLICY_FILE: /etc/loopgate/policies.yml
    RESONATE_URL: http://resonate:8001
    DATABASE_URL: postgres://loopgate:${POSTGRES_PASSWORD}@postgres/loopgate
  configs:
    - { source: policies, target: /etc/loopgate/policies.yml }
  depends_on: [resonate, postgres]

services:
  # The API, the review pages and Slack's clicks. It takes a share of the work too.
  web:
    <<: *loopgate
    ports: ["127.0.0.1:7000:7000"]

  worker:
    <<: *loopgate
    command: [serve, --role, worker]
    deploy:
      replicas: 2

  # Whoever reaches the engine can settle any promise, so its port is never published.
  resonate:
    image: resonatehqio/resonate:v0.9.8
    restart: unless-stopped
    environment:
      RESONATE_LEVEL: warn
      RESONATE_OBSERVABILITY__METRICS_PORT: "0"
      # A last click reaches its waiter in two messages, and by default they go out only every 100 ms.
      RESONATE_MESSAGES__POLL_INTERVAL: "10"
      # A task that was offered to a dead process is offered again after this many ms, rather than after 30 s.
      RESONATE_TASKS__RETRY_TIMEOUT: "5000"
      RESONATE_STORAGE__TYPE: postgres
      RESONATE_STORAGE__POSTGRES__URL: postgres://loopgate:${POSTGRES_PASSWORD}@postgres/loopgate
    depends_on:
      postgres:
        condition: service_healthy

  # One database holds the engine's tables and the catalog's, so that one dump is a consistent backup of both.
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: loopgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, loopgate]
      interval: 2s
      retries: 30

configs:
  policies:
    file: policies.yml

volumes:
  postgres:
