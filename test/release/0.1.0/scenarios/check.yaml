# `check --json`, and the arguments whose choices no help text lists.
- sh: |
    cat > jann.yaml <<'EOF'
    stopOrder: forward
    ordered:
      - { name: setup, task: [echo, hi], lock: setup, restart: on-failure }
      - { name: web, run: cat, port: auto, replicas: 2, ready: { log: up }, live: { file: up }, restart: always }
      - { name: rest, parallel: [{ name: db, run: cat, port: 43210 }] }
      - { name: pool, presence: pool, dynamic: { max: 2 } }
    EOF
    printf 'run: cat\nredy: {}\n' > typo.yaml
    printf 'web: cat\nnot an entry\n' > Procfile
- { sh: jann check --json, prints: Valid }
- { sh: jann check --json -f Procfile, prints: Valid }
- { sh: jann check --json -f typo.yaml, exits: 2, prints: Invalid }

- { sh: jann export systemd, says: "[Service]" }
- { sh: jann completion bash, says: complete }
- { sh: jann completion zsh, says: compdef }
- { sh: jann completion fish, says: complete }
# The completion scripts that users have saved call this.
- { sh: jann __complete -- stat, says: status }
- { sh: jann help up, says: "Usage: jann up" }
