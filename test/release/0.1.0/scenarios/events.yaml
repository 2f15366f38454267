# Every type of event, with every field, in the log format and in `GET /events`.
- sh: jann lock claim taken --owner other --ttl 1h && touch watched
- up:
    parallel:
      - { name: setup, task: echo "$JANN_SOCKET" > socket, stop: { run: exit 1 } }
      - { name: talker, run: echo out; echo err >&2; printf prompt; exec sleep 600, logFile: watched/cannot-be-made }
      - { name: flaky, run: test -e tried && exec sleep 600; touch tried; exit 3, restart: on-failure }
      - { name: watcher, task: "true", watch: watched }
      - { name: standby, run: sleep 600, lock: { key: taken, retry: 50ms } }
      - { name: slow, run: sleep 600, ready: { file: go }, stop: { signal: SIGCONT, timeout: 1.5s } }
      - name: locket
        run: until test -e serve; do sleep 0.05; done; exec jann locket serve --insecure --listen "127.0.0.1:$PORT"
        port: auto
      - name: holder
        run: sleep 600
        presence: here
        restart: { limit: 1000 }
        lock: { key: remote, ttl: 2s, retry: 50ms, store: "locket://127.0.0.1:${LOCKET_PORT}" }
- events: [{ type: watching }, { change: waiting }, { change: trouble }]
- sh: touch serve; echo new > watched; jann lock release taken --owner other
- events: [{ type: changed }, { type: restarting }, { type: ready, name: holder }, { type: waiting, name: slow }]
- sh: touch go
- events: [{ type: tree-ready }]
- { ask: POST /stop, body: { name: locket }, answers: Empty }
- events: [{ change: lost }, { type: restarting, name: holder }]
- { sh: 'jann events --no-follow | sed -n ''/"message"/{p;q}''', prints: LogRecord }
- { ask: POST /down, lines: { slow-stop: Timed, tree-ended: Ended } }
- ends: 137

- up:
    ordered:
      - { name: bystander, run: sleep 600 }
      - { name: unstoppable, run: sleep 600, stop: { signal: SIGCONT, timeout: 10ms } }
      - name: culprit
        task: echo "$JANN_SOCKET" > socket; until test -e fail; do sleep 0.05; done; echo why; exit 3
      - { name: too-late, run: sleep 600 }
- sh: touch fail
- ends: 3
- recorded: events
