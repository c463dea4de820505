# Larder on Postgres, Redis and S3, with a service for each worker. There are no default secrets:
# docs/deployment.md shows how to write them to .env.
name: larder

x-larder: &larder
  build: .
  init: true
  restart: unless-stopped
  # Larder drains for up to 25 s.
  stop_grace_period: 30s
  # Any other setting goes in .env, such as LARDER_MODEL.
  env_file:
    - path: .env
      required: false
  environment:
    DATABASE_URL: postgres://larder:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/larder
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379
    S3_ENDPOINT: http://s3:7070
    S3_BUCKET: larder
    AWS_REGION: us-east-1
    AWS_ACCESS_KEY_ID: larder
    AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in .env}
    LARDER_ADMIN_TOKEN: ${LARDER_ADMIN_TOKEN:?set it in .env}
    LARDER_SECRET_KEY: ${LARDER_SECRET_KEY:?set it in .env}
    LARDER_DATA_DIR: /data
    LARDER_HOST: 0.0.0.0
    LARDER_PORT: "4747"
  # One spool for all: store-raw must see what the API and fetch have written.
  volumes:
    - data:/data
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }
    s3: { condition: service_healthy }
    copy-blobs: { condition: service_completed_successfully }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:4747/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
    interval: 15s
    timeout: 10s
    start_period: 60s

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    command: [postgres, -c, max_connections=200]
    shm_size: 256mb
    environment:
      POSTGRES_USER: larder
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, which stays closed while the image creates the database.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=larder]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:8
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      start_period: 60s

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command: [server, -s3, -s3.port=7070, -dir=/data, -master.telemetry=false, -master.volumeSizeLimitMB=1024]
    environment:
      AWS_ACCESS_KEY_ID: larder
      AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in .env}
    volumes:
      - objects:/data
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:7070/healthz"]
      interval: 5s
      start_period: 60s

  # Larder 0.1.0 kept its bucket as plain files in the volume `blobs`. This copies any that are there, once.
  copy-blobs:
    image: rclone/rclone:1
    restart: "no"
    entrypoint: [sh, -c]
    command: ['test -e /old/.copied || { rclone copy /old store: --exclude ".sgwtmp/**" && touch /old/.copied; }']
    environment:
      RCLONE_CONFIG_STORE_TYPE: s3
      RCLONE_CONFIG_STORE_PROVIDER: SeaweedFS
      RCLONE_CONFIG_STORE_ENDPOINT: http://s3:7070
      RCLONE_CONFIG_STORE_ACCESS_KEY_ID: larder
      RCLONE_CONFIG_STORE_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in .env}
    volumes:
      - blobs:/old
    depends_on:
      s3: { condition: service_healthy }

  api:
    <<: *larder
    command: [serve]
    ports:
      - 127.0.0.1:${LARDER_PORT:-4747}:4747

  discover:
    <<: *larder
    command: [worker, discover, --health]

  fetch:
    <<: *larder
    command: [worker, fetch, --health]

  store-raw:
    <<: *larder
    command: [worker, store-raw, --health]

  upload-retry:
    <<: *larder
    command: [worker, upload-retry, --health]

  interpret:
    <<: *larder
    command: [worker, interpret, --health]

  thumbnail:
    <<: *larder
    command: [worker, thumbnail, --health]

  gc:
    <<: *larder
    command: [worker, gc, --health]

  reconcile:
    <<: *larder
    command: [worker, reconcile, --health]

  deliver:
    <<: *larder
    command: [worker, deliver, --health]

volumes:
  data:
  postgres:
  redis:
  objects:
  blobs:
