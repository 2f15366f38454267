# Every way to write a value.
forwardSignals: SIGHUP
env: { N: 2 }
parallel:
  - { name: list, run: [sleep, 1], stop: { run: [echo, bye] }, ready: { exec: [test, -e, up] } }
  - { name: "A_b.c:d-é", task: [echo, true], envFile: [a.env, b.env] }
  - { name: 7, task: true }
  - { name: fixed-port, run: cat, port: 43210, tty: false, user: "65534:65534" }
  - { name: none, run: cat, replicas: 0 }
  - name: variables
    run: [echo, "${N}", "${UNSET_IN_TESTS:-default}", "${N:?message}", $$, "${FIXED_PORT_PORT}"]
    port: auto
    replicas: ${N}
    env: { ID: "${JANN_REPLICA}" }
    ready: { tcp: "${PORT}" }

  - name: addresses
    run: cat
    ready:
      - { tcp: "localhost:3000" }
      - { tcp: "[::1]:3000" }
      - { tcp: ":3000" }
      - { grpc: "localhost:3000" }
      - { grpc: 3000/shop.Orders }
      - { http: "https://localhost/health", status: 204 }
    live: { file: up }
  - name: durations
    run: cat
    ready:
      - { file: up, interval: 500ms, attemptTimeout: 1.5, timeout: 10 }
      - { file: up, interval: .5s, attemptTimeout: 1m30s, timeout: 1h 30m }
      - { file: up, interval: 1 s, attemptTimeout: 2h, timeout: 24d }
    stop: { timeout: 0 }

  - { name: never, run: cat, restart: never }
  - { name: on-failure, run: cat, restart: on-failure }
  - { name: always, run: cat, restart: always }
  - { name: restart-1, run: cat, restart: { exitCodes: 3, limit: 0, delay: 0 } }
  - { name: restart-2, run: cat, restart: { on: never } }
  - { name: restart-3, run: cat, restart: { on: on-failure } }

  - { name: signal-1, run: cat, stop: { signal: QUIT } }
  - { name: signal-2, run: cat, stop: { signal: quit } }
  - { name: run-on, terminationSignal: none, stopOrder: reverse, ordered: [{ name: inner, run: cat }] }

  - { name: files-1, run: cat, logFile: one.log, watch: app }
  - { name: files-2, run: cat, logFile: { path: two.log }, watch: ["app/**/*.js", "!app/dist"] }
  - { name: files-3, run: cat, logFile: { path: three.log, keep: 0 }, watch: { paths: app, ignore: dist } }

  - { name: sqlite, run: cat, lock: { key: a, store: "sqlite:locks.db", wait: 0, value: "" } }
  - { name: postgres, run: cat, lock: { key: a, store: "postgres://u:p@127.0.0.1:5432/db?sslmode=disable" } }
  - { name: postgresql, run: cat, lock: { key: a, store: "postgresql://127.0.0.1/db" } }
  - { name: mysql, run: cat, lock: { key: a, store: "mysql://127.0.0.1/db" } }
  - { name: mariadb, run: cat, lock: { key: a, store: "mariadb://127.0.0.1/db" } }
  - { name: locket, run: cat, presence: { key: a, store: "locket://127.0.0.1:1,127.0.0.1:2", certs: certs } }

  - { name: auto, dynamic: { memory: auto, disk: auto, close: false, members: [] } }
  - { name: sizes-1, dynamic: { memory: 1048576, disk: 100B } }
  - { name: sizes-2, dynamic: { memory: 512k, disk: 512KiB } }
  - { name: sizes-3, dynamic: { memory: 1.5G, disk: 2GB } }
  - { name: sizes-4, dynamic: { memory: 512Mi, disk: 1 TB } }
