# Two façades that share a Redis, behind nginx:
#   FACADE_UPSTREAMS=https://their.server/wms docker compose -f deploy/compose.yaml up
name: facade

services:
  facade:
    image: facade
    build: {context: .., dockerfile: deploy/Dockerfile}
    pull_policy: build
    deploy: {replicas: 2}
    environment:
      FACADE_UPSTREAMS: ${FACADE_UPSTREAMS:?set it to the old server's URL}
      FACADE_PUBLIC_URL: ${FACADE_PUBLIC_URL:-http://localhost:8080}
      FACADE_ADMIN_TOKEN: ${FACADE_ADMIN_TOKEN:-}
      FACADE_CACHE_BACKEND: redis
      FACADE_CACHE_URL: redis://redis:6379/0
      FACADE_LOG_FORMAT: json
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 40s
    restart: unless-stopped
    depends_on: [redis]

  redis:
    image: redis:7.4-alpine
    # Only cache entries have an expiry, so this policy never evicts the usage counts.
    command: [redis-server, --maxmemory, 1gb, --maxmemory-policy, volatile-lru, --save, "300 1"]
    volumes: ["redis:/data"]
    restart: unless-stopped

  nginx:
    image: nginx:1.28-alpine
    ports: ["8080:8080"]
    volumes: ["./nginx.conf:/etc/nginx/nginx.conf:ro"]
    restart: unless-stopped
    depends_on:
      facade: {condition: service_healthy, restart: true}

volumes:
  redis:
