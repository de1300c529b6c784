# Two gateways and a worker behind a proxy, with PostgreSQL. See docs/team.md.
name: tessera

x-tessera: &tessera
  build: ..
  restart: unless-stopped
  depends_on:
    postgres: {condition: service_healthy}
  environment:
    TESSERA_DATABASE_URL: postgres://tessera@postgres/tessera?sslmode=disable
    PGPASSWORD: ${POSTGRES_PASSWORD:?set a password}
    TESSERA_SHARD_URL: ${TESSERA_SHARD_URL:?set the bucket URL}
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?}

x-gateway: &gateway
  <<: *tessera
  command: serve --http :7777 --allow-public --behind-proxy --public-url https://${TESSERA_HOST:?} --oauth --metrics :9090

services:
  gateway-1: *gateway
  gateway-2: *gateway
  worker:
    <<: *tessera
    command: worker --metrics :9090
  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      TESSERA_HOST: ${TESSERA_HOST:?}
      TESSERA_GATEWAYS: gateway-1:7777 gateway-2:7777
    ports: ["80:80", "443:443"]
    volumes: ["certificates:/data", "./Caddyfile:/etc/caddy/Caddyfile:ro"]
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: tessera
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password}
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username tessera
      interval: 2s
    volumes: [catalog:/var/lib/postgresql/data]

volumes:
  catalog:
  certificates:
