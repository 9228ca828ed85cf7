# Put POSTGRES_PASSWORD and REDIS_PASSWORD in a file named .env first: see docs/production.md.
name: remedyclock

x-remedyclock: &remedyclock
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment:
    REMEDYCLOCK_DATABASE_URL: postgresql://remedyclock:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/remedyclock
    REMEDYCLOCK_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    REMEDYCLOCK_LISTEN: 0.0.0.0:8470
    # An empty value leaves the setting to remedyclock.toml, in the home volume.
    REMEDYCLOCK_TIMEZONE: ${REMEDYCLOCK_TIMEZONE:-}
    REMEDYCLOCK_PUBLIC_URL: ${REMEDYCLOCK_PUBLIC_URL:-}
    REMEDYCLOCK_CONTACTS: ${REMEDYCLOCK_CONTACTS:-}
    # Until these name a real server, mail goes to the catcher and reaches nobody.
    REMEDYCLOCK_SMTP__HOST: ${REMEDYCLOCK_SMTP__HOST:-mail}
    REMEDYCLOCK_SMTP__PORT: ${REMEDYCLOCK_SMTP__PORT:-1025}
    REMEDYCLOCK_SMTP__SECURITY: ${REMEDYCLOCK_SMTP__SECURITY:-none}
    REMEDYCLOCK_SMTP__SENDER: ${REMEDYCLOCK_SMTP__SENDER:-remedyclock@example.com}
    REMEDYCLOCK_SMTP__USERNAME: ${REMEDYCLOCK_SMTP__USERNAME:-}
    REMEDYCLOCK_SMTP__PASSWORD: ${REMEDYCLOCK_SMTP__PASSWORD:-}
  volumes:
    - home:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

x-check: &check
  interval: 30s
  timeout: 15s
  start_period: 40s

services:
  api:
    <<: *remedyclock
    command: [remedyclock, serve, api]
    ports:
      - 127.0.0.1:8470:8470
    healthcheck:
      <<: *check
      test: [CMD, remedyclock, health, api]

  worker:
    <<: *remedyclock
    command: [remedyclock, serve, worker]
    healthcheck:
      <<: *check
      test: [CMD, remedyclock, health, worker]

  scheduler:
    <<: *remedyclock
    command: [remedyclock, serve, scheduler]
    healthcheck:
      <<: *check
      test: [CMD, remedyclock, health, scheduler]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: remedyclock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, remedyclock]
      interval: 5s
      retries: 12

  redis:
    image: redis:8
    restart: unless-stopped
    # On disk only for events that a Celery producer sends, until a worker has stored them.
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 12

  mail:
    image: axllent/mailpit:v1.27
    restart: unless-stopped
    ports:
      - 127.0.0.1:8025:8025
    healthcheck:
      <<: *check
      test: [CMD, /mailpit, readyz]

volumes:
  home:
  postgres:
  redis:
