# The variables that jann gives to members, and those that it reads.
- up:
    ordered:
      - { name: setup, task: echo "$JANN_SOCKET" > socket }
      - name: my-web
        run: echo "$PORT" > "port.$JANN_REPLICA"; echo $$ > "pid.$JANN_REPLICA"; echo up; exec sleep 600
        port: auto
        replicas: 2
        ready: { log: up }
        stop: { run: echo "$JANN_PID" > "stopped.$JANN_REPLICA"; exit 1 }
      - { name: client, task: printenv MY_WEB_PORT MY_WEB_1_PORT MY_WEB_2_PORT > ports }
- events: [{ type: tree-ready }]
- sh: cat port.1 port.1 port.2 | diff - ports
- sh: test -S "$(cat socket)" && grep -F "$JANN_RUNTIME_DIR/" socket
- { sh: mkdir elsewhere && cd elsewhere && JANN_SOCKET=$(cat ../socket) jann status, says: my-web.2 }
- sh: jann down
- ends: 0
- sh: diff pid.1 stopped.1 && diff pid.2 stopped.2

- sh: JANN_LOCK_STORE=sqlite:named.db jann lock claim a && test -s named.db
- sh: jann lock claim a && test -s "$XDG_STATE_HOME/jann/locks.db"
