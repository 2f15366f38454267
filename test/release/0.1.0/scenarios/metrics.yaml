# The health routes and the metrics of a tree and of a locket server. `is` gives a metric's type; other keys are labels.
- up:
    parallel:
      - { name: setup, task: echo "$JANN_SOCKET" > socket }
      - { name: pool, dynamic: { max: 2, memory: 1GiB, disk: 1GiB } }
      - name: locket
        run: exec jann locket serve --insecure --listen "127.0.0.1:$PORT" --health "127.0.0.1:$SPARE_HEALTH"
        port: auto
        env: { JANN_LOCK_STORE: "sqlite:server.db" }
        ready: { http: "http://127.0.0.1:${SPARE_HEALTH}/readyz" }
      - name: client
        task: |
          export JANN_LOCK_STORE="locket://127.0.0.1:$LOCKET_PORT"
          jann lock claim a --owner me --wait 30s && jann lock get a && jann lock list && jann lock release a --owner me
          jann lock get a || true
- events: [{ type: tree-ready }]

- { get: /healthz, port: TREE_HEALTH }
- { get: /readyz, port: TREE_HEALTH }
- get: /metrics
  port: TREE_HEALTH
  metrics:
    jann_ready: { is: gauge }
    jann_member_state:
      is: gauge
      name: [locket, pool]
      state: [pending, waiting, starting, ready, stopping, restarting, stopped, finished, failed]
    jann_member_restarts_total: { is: counter, name: locket }
    jann_member_memory_bytes: { is: gauge, name: locket }
    jann_member_cpu_seconds_total: { is: counter, name: locket }
    jann_capacity_memory_bytes: &figures { is: gauge, group: pool, kind: [total, allocated, remaining, used] }
    jann_capacity_disk_bytes: *figures
    jann_capacity_slots: *figures
    jann_capacity_free_chunks: { is: gauge, group: pool, resource: [memory, disk] }
    jann_capacity_queued_jobs: { is: gauge, group: pool }

- { get: /healthz, port: SPARE_HEALTH }
- get: /metrics
  port: SPARE_HEALTH
  metrics:
    jann_locket_requests_total: { is: counter, call: [Lock, Release, Fetch, FetchAll], status: [OK, NOT_FOUND] }
    jann_locket_claims: { is: gauge, type: [lock, presence] }
    jann_locket_expired_total: { is: counter }
    jann_locket_store_up: { is: gauge }

- { ask: POST /stop, body: { name: locket }, answers: Empty }
- { get: /readyz, port: TREE_HEALTH, status: 503 }
- sh: jann down
- ends: 0
