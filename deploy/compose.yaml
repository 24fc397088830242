# yure with Prefect on PostgreSQL, a Dask cluster and an S3 server. It needs three secrets in
# deploy/.env; see docs/deployment.md. Every port is published on loopback alone.
name: yure

x-image: &image
  image: yure:0.2.0
  pull_policy: never
  init: true
  restart: unless-stopped

x-keys: &keys
  AWS_ACCESS_KEY_ID: yure
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:?set S3_SECRET in deploy/.env}

x-s3: &s3
  <<: *keys
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"
  YURE_RETRY_SECONDS: 180 # long enough for a restart of the S3 server

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in deploy/.env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *image
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /data/ui
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED: events,flow_runs
      PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD: P30D
    ports: [127.0.0.1:4200:4200]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        # Without a space, at which podman would split it.
        - __import__("httpx").get("http://127.0.0.1:4200/api/health").raise_for_status()
      interval: 10s
      start_period: 2m

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    command:
      - server
      - -s3
      - -dir=/data
      - -ip=s3
      - -ip.bind=0.0.0.0
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
    environment: *keys
    volumes: [s3:/data]
    ports: [127.0.0.1:8333:8333]

  bucket:
    <<: *image
    restart: on-failure
    command:
      - python
      - -c
      - import s3fs; s3fs.S3FileSystem().makedirs("yure", exist_ok=True)
    environment: *s3
    depends_on: [s3]

  scheduler:
    <<: *image
    command:
      - dask
      - scheduler
      - --host=scheduler
      - --port=8786
      - --dashboard-address=:8787
      - --preload=yure.flows.long_life
    ports: [127.0.0.1:8787:8787]

  worker:
    <<: *image
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    environment: *s3
    deploy:
      replicas: ${WORKERS:-2}
    depends_on: [scheduler]

  yure:
    <<: *image
    build: {context: .., dockerfile: deploy/Dockerfile}
    command:
      - yure
      - serve
      - --store=s3://yure/store.zarr
      - --watch=s3://yure/inbox
      - --uploads=s3://yure/uploads
      - --every=60
      - --scheduler=tcp://scheduler:8786
      - --prefect-api=http://prefect:4200/api
      - --host=0.0.0.0
    environment:
      <<: *s3
      YURE_TOKEN: ${YURE_TOKEN:?set YURE_TOKEN in deploy/.env}
      # The links that the service shows, as a browser on this machine reaches them.
      PREFECT_UI_URL: http://127.0.0.1:4200
      DASK_DISTRIBUTED__DASHBOARD__LINK: http://127.0.0.1:8787/status
    ports: [127.0.0.1:8000:8000]
    stop_grace_period: 1m
    depends_on:
      bucket: {condition: service_completed_successfully}
      prefect: {condition: service_healthy}
      worker: {condition: service_started} # in an upgrade, the old ones have gone by then

volumes:
  postgres:
  s3:
