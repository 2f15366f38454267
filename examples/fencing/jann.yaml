# yaml-language-server: $schema=../../schemas/jann.schema.json
#
# PostgreSQL refuses a writer that has lost its lock without knowing it. Set DATABASE_URL to an empty database, and run
# `jann up` here on two machines. Suspend the one that writes: the other takes over, and on waking the first is refused.
lock: { key: ledger, ttl: 5s, store: "${DATABASE_URL}" }
ordered:
  - { name: schema, task: 'psql "$DATABASE_URL" -X -q -v ON_ERROR_STOP=1 --single-transaction -f schema.sql' }
  - { name: writer, run: sh writer.sh, ready: { log: ^wrote } }
