# OVERDIN_TOKEN=... docker compose -f deploy/compose.yaml up --build
name: overdin

services:
  overdin:
    build: ..
    environment:
      OVERDIN_TOKEN: ${OVERDIN_TOKEN:?set OVERDIN_TOKEN to the token that clients must send}
    deploy:
      replicas: 2
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 20s
    restart: unless-stopped

  haproxy:
    image: haproxy:3.0-alpine
    command: [haproxy, -f, /etc/overdin/haproxy.cfg, -f, /etc/overdin/replicas.cfg]
    environment:
      OVERDIN_BIND: ":2700"
    volumes:
      - ./haproxy.cfg:/etc/overdin/haproxy.cfg:ro
      - ./replicas.cfg:/etc/overdin/replicas.cfg:ro
    ports:
      - "${OVERDIN_PUBLISH:-127.0.0.1:2700}:2700"
    depends_on:
      overdin:
        condition: service_healthy
    restart: unless-stopped
