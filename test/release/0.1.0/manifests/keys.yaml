# Every key, on every kind of node that can have it.
x-node: &node
  env: { TEXT: a, NUMBER: 010, FLAG: true, EMPTY }
  envFile: a.env
  cwd: app
  restart: { on: always, delay: 1s, maxDelay: 30s, limit: 5, window: 10m, exitCodes: [1, 75] }
x-command: &command
  <<: *node
  shell: /bin/sh
  port: auto
  replicas: 2
  user: nobody
  tty: true
  stdin: false
  logFile: { path: out.log, maxSize: 1MiB, keep: 3 }
  watch: { paths: [app, "*.env"], ignore: ["*.tmp"], debounce: 50ms }
  stop: { signal: SIGQUIT, run: echo bye, timeout: 3s }
x-group: &group
  <<: *node
  terminationSignal: SIGINT
x-claim: &claim
  owner: me
  ttl: 10s
  retry: 100ms
  wait: 1m
  store: locket://127.0.0.1:8891
  certs: { ca: ca.crt, cert: client.crt, key: client.key, serverName: localhost }
x-polled: &polled { interval: 1s, attemptTimeout: 2s, timeout: 30s }
x-live: &live { interval: 1s, attemptTimeout: 2s, failures: 2 }

<<: *group
name: root
forwardSignals: [SIGHUP, SIGUSR1]
stopOrder: forward
lock: { <<: *claim, key: root-lock, value: v1 }
presence: { <<: *claim, key: root-presence, value: v1 }
ordered:
  - { <<: *command, name: task, task: echo hi, timeout: 1m, lock: task-lock, presence: task-presence }
  - <<: *command
    name: service
    run: node main.js
    lock: service-lock
    presence: service-presence
    ready:
      - { <<: *polled, tcp: 3000 }
      - { <<: *polled, http: "http://localhost:3000/", status: [200, 401], headers: { X-Probe: jann } }
      - { <<: *polled, exec: test -e up }
      - { <<: *polled, grpc: 3000 }
      - { <<: *polled, file: up }
      - { <<: *polled, socket: app.sock }
      - { log: ^up$, timeout: 30s }
    live:
      - { <<: *live, tcp: 3000 }
      - { <<: *live, http: "http://localhost:3000/", status: [200, 401], headers: { X-Probe: jann } }
      - { <<: *live, exec: test -e up }
      - { <<: *live, grpc: 3000 }
      - { <<: *live, file: up }
      - { <<: *live, socket: app.sock }
      - { tcp: 3000, timeout: 2s }
  - <<: *group
    name: together
    lock: together-lock
    presence: together-presence
    parallel: [{ name: keyboard, run: cat, stdin: true }]
  - <<: *group
    name: pool
    lock: pool-lock
    presence: pool-presence
    dynamic:
      max: 4
      memory: 1GiB
      disk: 10GiB
      close: true
      members:
        - { name: job, task: echo hi, resources: { memory: 1MiB, disk: 1MiB } }
        - { name: long-job, run: cat, resources: { memory: 1MiB, disk: 1MiB } }
        - { name: steps, ordered: [{ name: step, task: echo hi }] }
