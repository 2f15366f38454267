# The JSON that jann prints and answers, as the scenarios name it. ../shapes.ts explains the notation.
Status: { ready: boolean, pid: number, kind: string, lock: Lock|null, members: "Member[]" }
Lock: { key: string, held: boolean, holder: string|null }
Member:
  name: string
  kind: =run|=task|=ordered|=parallel|=replicas|=dynamic
  parent: string|null
  state: =pending|=waiting|=starting|=ready|=stopping|=restarting|=stopped|=finished|=failed
  pid: number|null
  port: number|null
  restarts: number
  uptimeMs: number|null
  memoryBytes: number|null
  cpuSeconds: number|null
  startedAt: number|null
  readyAt: number|null
  endedAt: number|null
  firstStartedAt: number|null
  firstReadyAt: number|null
  exitCode: number|null
  error: string|null
  lock: Lock|null

Capacity:
  <<: &room { memory: Figures, disk: Figures, slots: Figures, freeChunks: FreeChunks }
  hosts: Host[]
  chunk: number
  headroom: number
  fullest: Fullest|null
Host: { <<: *room, name: string, host: string, open: boolean, queued: number }
Figures: { total: number|null, allocated: number, remaining: number|null, used: number }
FreeChunks: { memory: number|null, disk: number|null }
Fullest: { name: string, couldBeLost: boolean }
# The value of a pool's presence, which the janns of other hosts read.
PoolPresence:
  {
    jannCapacity: number,
    name: string,
    host: string,
    open: boolean,
    queued: number,
    memory: Figures,
    disk: Figures,
    slots: Figures,
  }

Valid: { valid: boolean, tree: Outline, warnings: "Problem[]" }
Invalid: { valid: boolean, problems: "Problem[]" }
Problem: { file: string, message: string, line: number|absent, column: number|absent, excerpt: string|absent }
Outline:
  name: string
  kind: =run|=task|=ordered|=parallel|=replicas|=dynamic
  command: string|string[]|absent
  port: number|=auto|absent
  ready: string[]|absent
  live: string[]|absent
  restart: =on-failure|=always|absent
  lock: string|absent
  presence: string|absent
  max: number|absent
  stopOrder: =forward|absent
  members: Outline[]|absent

Claim: { key: string, owner: string, value: string, type: =lock|=presence }
Release: { key: string, outcome: =released|=not-found|=not-owner }

Empty: {}
Refusal: { error: string }
Outcome: { exitCode: number, message: string, lastLines: "string[]|absent" }
Reached: { reached: "string[]" }

# The lines of streamed answers.
Output: { time: number, name: string, stream: =stdout|=stderr, data: string, partial: boolean }
Admitted: { name: string }
Refused: { error: string, status: number }
Done: { name: string, exitCode: number, message: string, lastLines: "string[]|absent" }
Timed: { time: number }
Ended: { time: number, exitCode: number, failed: boolean, reason: string }

# What every line of `up --log-format json` and of `jann events` has. In `GET /events` the time is a number.
LogRecord: { time: timestamp, type: string, message: string|absent }
LogOutput: { time: timestamp, name: string, stream: =stdout|=stderr, text: string, partial: boolean|absent }
Address: { name: string, address: string }
Culprit: { name: string, lastLines: "string[]" }

# By type. The log format and `GET /events` must each have all of them.
events:
  starting: &member { name: string, kind: string }
  spawned: { <<: *member, pid: number, port: number|absent }
  waiting: { <<: *member, probe: string, lastError: string }
  ready: { <<: *member, afterMs: number, probed: boolean }
  idle: *member
  warning: { <<: *member, message: string }
  watching: *member
  changed: { <<: *member, path: string }
  ending: *member
  stopping: { <<: *member, signal: string }
  slow-stop: { <<: *member, killInMs: number }
  killing: { <<: *member, reason: string }
  exited: { <<: *member, asked: boolean, code: number|null, signal: string|null }
  ended: { <<: *member, asked: boolean, error: string|absent, exitCode: number|absent }
  restarting: { <<: *member, inMs: number }
  claim:
    <<: *member
    claim: =lock|=presence
    key: string
    change: =waiting|=held|=trouble|=recovered|=lost|=released
    holder: string|absent
    owner: string|absent
    message: string|absent
    reason: string|absent
  tree-ready: { afterMs: number, addresses: "Address[]" }
  tree-notice: { message: string }
  tree-warning: { message: string }
  tree-stopping: { reason: string }
  tree-ended:
    exitCode: number
    failed: boolean
    reason: string
    culprit: Culprit|absent
    alsoFailed: string[]
    stopped: string[]
    neverStarted: string[]
