# yaml-language-server: $schema=../../schemas/jann.schema.json
#
# Run `jann up` here in two terminals. One is active and the other waits; stop, kill or freeze the first, and the
# second takes over. Across machines, set JANN_LOCK_STORE to a database or a locket server.
lock: { key: jann-standby-example, ttl: 5s }
restart: on-failure # one that has lost the lock becomes the standby
ordered:
  - name: scheduler
    run: node scheduler.js
    ready: { log: ^active }
