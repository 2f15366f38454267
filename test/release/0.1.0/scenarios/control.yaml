# Member states, `status --json`, `capacity --json`, and every control route.
- sh: jann lock claim taken --owner other --ttl 1h
- up:
    lock: root
    ordered:
      - { name: finished, task: echo "$JANN_SOCKET" > socket; echo out; echo err >&2 }
      - name: pool
        presence: pool
        dynamic: { max: 4, memory: 1GiB, disk: 1GiB, members: [{ name: failed, task: echo no; exit 3 }] }
      - { name: unlimited, dynamic: {} }
      - name: services
        parallel:
          - { name: ready, run: sleep 600, port: auto }
          - { name: worker, run: sleep 600, replicas: 1 }
          - { name: stopped, run: sleep 600 }
          - { name: stopping, run: sleep 600, stop: { signal: SIGCONT, timeout: 1h } }
          - { name: restarting, run: exit 1, restart: { delay: 1h, maxDelay: 1h } }
          - { name: waiting, run: sleep 600, lock: taken }
          - { name: starting, run: sleep 600, ready: { log: never, timeout: 1h } }
      - { name: later, ordered: [{ name: pending, run: sleep 600, lock: free }] }
- events: [{ type: ready, name: stopped }, { type: ready, name: stopping }, { type: ready, name: worker }]
- { ask: POST /stop, body: { name: stopped }, answers: Empty }
- { begin: POST /stop, body: { name: stopping } }
- states: [pending, waiting, starting, ready, stopping, restarting, stopped, finished, failed]
- { ask: GET /status, answers: Status }
- { sh: jann status --json, prints: Status }
- { ask: POST /signal, body: { name: stopping, signal: SIGTERM }, answers: Reached }

- { ask: GET /wait?name=ready, answers: Outcome }
- { ask: GET /wait?name=failed, answers: Outcome }
- { ask: POST /restart, body: { name: ready }, answers: Outcome }
- { ask: POST /scale, body: { name: worker, count: 2 }, answers: Empty }
- events: [{ type: ready, name: worker.2 }]
- { ask: GET /logs, lines: { output: Output } }
- { ask: GET /logs?name=finished&lines=5&follow=false, lines: { output: Output } }
- { ask: GET /events, lines: { ready: Timed } }

- { ask: POST /submit, body: { group: pool, jobs: [{ command: ["true"] }] }, lines: { admitted: Admitted } }
- ask: POST /submit
  body:
    group: pool
    wait: true
    jobs:
      - { command: [sh, -c, echo no; exit 3], name: job, memory: 1024, disk: 1024 }
      - { command: ["true"], memory: 2000000000 }
  lines: { admitted: Admitted, output: Output, done: Done, refused: Refused }
- { ask: GET /capacity, answers: Capacity }
- { ask: GET /capacity?chunk=1024, answers: Capacity }
- { sh: jann capacity --json, prints: Capacity }
- { sh: jann capacity --json --store sqlite:empty.db, prints: Capacity }
- { sh: "jann lock get pool --json | node -p 'JSON.parse(fs.readFileSync(0)).value'", prints: PoolPresence }
- { ask: POST /close, body: { group: unlimited }, answers: Empty }

- { ask: POST /stop, body: {}, status: 400, answers: Refusal }
- { ask: POST /stop, body: { name: nobody }, status: 404, answers: Refusal }
- { ask: POST /signal, body: { name: stopped, signal: SIGHUP }, status: 409, answers: Refusal }
- { ask: POST /down, lines: { tree-ended: Ended } }
- ends: 1

- up: { run: echo "$JANN_SOCKET" > socket; exec sleep 600 }
- { ask: GET /wait, answers: Outcome }
- { ask: GET /status, answers: Status }
- { ask: POST /down, lines: { tree-ended: Ended } }
- ends: 0
