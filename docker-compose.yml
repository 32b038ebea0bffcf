# Neo4j and a Prefect server, reachable from this machine only. Set both passwords, here or in a file named .env:
#   NEO4J_PASSWORD=...                (at least 8 characters, and no slash)
#   PREFECT_API_AUTH_STRING=user:...
# docs/neo4j.md shows how to point kemeny at them.
services:
  neo4j:
    image: neo4j:5.26-community
    restart: unless-stopped
    environment:
      NEO4J_AUTH: "neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to a password of at least 8 characters}"
      NEO4J_server_memory_heap_max__size: "${KEMENY_NEO4J_HEAP:-2g}"
      NEO4J_server_memory_pagecache_size: "${KEMENY_NEO4J_PAGE_CACHE:-1g}"
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      NEO4J_db_tx__log_rotation_retention__policy: keep_none
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    volumes:
      - neo4j-data:/data
    healthcheck:
      test: ["CMD", "wget", "--quiet", "--output-document=/dev/null", "http://127.0.0.1:7474"]
      interval: 5s
      timeout: 5s
      retries: 10
      start_period: 60s

  prefect:
    image: prefecthq/prefect:3-python3.12
    restart: unless-stopped
    command: ["prefect", "server", "start", "--host", "0.0.0.0"]
    environment:
      PREFECT_SERVER_API_AUTH_STRING: "${PREFECT_API_AUTH_STRING:?set PREFECT_API_AUTH_STRING to user:password}"
      PREFECT_HOME: /data
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      DO_NOT_TRACK: "1"
    ports:
      - "127.0.0.1:4200:4200"
    volumes:
      - prefect-data:/data
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      timeout: 5s
      retries: 10
      start_period: 60s

volumes:
  neo4j-data:
  prefect-data:
