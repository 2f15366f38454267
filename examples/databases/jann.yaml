# yaml-language-server: $schema=../../schemas/jann.schema.json
#
# PostgreSQL and Redis on free ports, for as long as a command runs:
#
#   jann up -- ./smoke-test.sh
#
# PostgreSQL refuses to run as root. Debian keeps its server programs in /usr/lib/postgresql/*/bin: add that to PATH.
env:
  PGHOST: 127.0.0.1
  PGPORT: ${POSTGRES_PORT}
  PGUSER: shop
  PGDATABASE: postgres
  REDIS_URL: redis://127.0.0.1:${REDIS_PORT}
parallel:
  - name: redis
    run: redis-server --bind 127.0.0.1 --port $PORT --save ''
    port: auto
    ready: { log: Ready to accept connections }
  - name: database
    ordered:
      - name: initdb
        task: test -d .data || initdb -D .data -U shop --auth trust --no-sync --no-instructions
      - name: postgres
        run: [postgres, -D, .data, -h, 127.0.0.1, -p, "${PORT}", -k, ""]
        port: auto
        ready: { exec: pg_isready }
        stop: { signal: SIGINT } # on SIGTERM it would wait for every client to leave
      - name: schema
        task: [psql, -c, "create table if not exists orders (item text)"]
