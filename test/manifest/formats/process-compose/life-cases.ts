import { until } from '../../../support/manifests.ts';

/** What starts when, what starts again, and what ends the run. beside-the-peer.test.ts runs these. */

const NAMED = `
  processes:
    db: { command: touch $OUT/db, namespace: [back, data] }
    api: { command: touch $OUT/api, namespace: back, depends_on: { db: {} } }
    ui: { command: touch $OUT/ui, namespace: front, depends_on: { api: {} } }
    worker: { command: touch $OUT/worker$PC_REPLICA_NUM, replicas: 2 }
    tool: { command: touch $OUT/tool, disabled: true }`;

export const LIFE_CASES = {
  'each condition holds a process back until it is met': {
    yaml: `
      processes:
        build: { command: echo build >> $OUT/order }
        lint:
          command: echo lint >> $OUT/order; exit 3
          depends_on: { build: { condition: process_completed_successfully } }
        db:
          command: echo db >> $OUT/order; touch up; ${until('done')}
          depends_on: { lint: {} }
          readiness_probe: { exec: { command: test -e up }, period_seconds: 1, timeout_seconds: 10, failure_threshold: 20 }
        api:
          command: echo api >> $OUT/order; echo 'listening (*)'; ${until('done')}
          ready_log_line: listening (*)
          depends_on: { db: { condition: process_healthy } }
        ui:
          command: echo ui >> $OUT/order; touch done
          depends_on: { api: { condition: process_log_ready }, db: { condition: process_started } }`,
    out: { order: ['build', 'lint', 'db', 'api', 'ui'] },
  },
  'a failure skips what needs its success, and stops nobody': {
    yaml: `
      processes:
        fails: { command: exit 3 }
        skipped: { command: touch $OUT/skipped, depends_on: { fails: { condition: process_completed_successfully } } }
        unprobed: { command: touch $OUT/unprobed, depends_on: { other: { condition: process_healthy } } }
        after: { command: touch $OUT/after, depends_on: { fails: { condition: process_completed } } }
        other: { command: "${until('$OUT/after')}; touch $OUT/other" }
        nowhere: { command: touch $OUT/nowhere, working_dir: missing }`,
    out: { after: [], other: [] },
  },
  'a disabled process is neither started nor waited for': {
    env: { PC_DISABLED_PROCESSES: 'third' },
    yaml: `
      processes:
        first: { command: touch $OUT/first, disabled: true }
        second: { command: touch $OUT/second, is_foreground: true }
        third: { command: touch $OUT/third }
        last: { command: touch $OUT/last, depends_on: { first: { condition: process_completed_successfully } } }`,
    out: { last: [] },
  },
  'restarts go by the policy, and are counted': {
    yaml: `
      processes:
        failing: { command: echo run >> $OUT/failing; exit 1, availability: { restart: on_failure, max_restarts: 2 } }
        always: { command: echo run >> $OUT/always, availability: { restart: always, max_restarts: 1 } }
        next: { command: cp $OUT/always $OUT/next, depends_on: { always: { condition: process_completed_successfully } } }
        never: { command: echo run >> $OUT/never; exit 1, availability: { restart: no } }
        excused: { command: echo run >> $OUT/excused; exit 7, success_exit_codes: [7], availability: { restart: on_failure } }
        mends: { command: "echo run >> $OUT/mends; [ -e tried ] || { touch tried; exit 1; }", availability: { restart: on_failure } }
        after: { command: cp $OUT/mends $OUT/after, depends_on: { mends: { condition: process_completed_successfully } } }`,
    out: {
      failing: ['run', 'run', 'run'],
      always: ['run', 'run'],
      next: ['run', 'run'],
      never: ['run'],
      excused: ['run'],
      mends: ['run', 'run'],
      after: ['run', 'run'],
    },
  },
  ...Object.fromEntries(
    [
      ['exit_on_failure', 'restart: exit_on_failure', 5],
      ['exit_on_end after a failure', 'exit_on_end: true', 6],
      ['exit_on_end after a success', 'exit_on_end: true', 0],
    ].map(([name, availability, code]) => [
      `${name} stops the rest, with that code`,
      {
        yaml: `
          processes:
            server: { command: "trap 'echo TERM > $OUT/server; exit' TERM; touch up; ${until('never')}" }
            test: { command: "${until('up')}; exit ${code}", availability: { ${availability} } }`,
        code,
        out: { server: ['TERM'] },
      },
    ]),
  ),
  'exit_on_skipped gives 1': {
    yaml: `
      processes:
        fails: { command: exit 9 }
        skipped:
          command: touch $OUT/skipped
          depends_on: { fails: { condition: process_completed_successfully } }
          availability: { exit_on_skipped: true }`,
    code: 1,
    out: {},
  },
  'a readiness probe stops a process that never passes, or passes no longer': {
    yaml: `
      processes:
        never:
          command: exec sleep 300
          readiness_probe: { exec: { command: "false" }, period_seconds: 1, failure_threshold: 2 }
        skipped: { command: touch $OUT/skipped, depends_on: { never: { condition: process_healthy } } }
        fades:
          command: exec sleep 300
          readiness_probe: { exec: { command: test ! -e $OUT/user }, period_seconds: 1, timeout_seconds: 10, failure_threshold: 1 }
        user: { command: touch $OUT/user, depends_on: { fades: { condition: process_healthy } } }`,
    out: { user: [] },
  },
  'a readiness probe is tried failure_threshold times': {
    yaml: `
      processes:
        a:
          command: exec sleep 300
          readiness_probe: { exec: { command: echo try >> $OUT/tries; false }, period_seconds: 1, timeout_seconds: 10 }`,
    out: { tries: ['try', 'try', 'try'] },
  },
  'a process may end as soon as it has logged its line, or before it is ready': {
    yaml: `
      processes:
        brief: { command: echo done, ready_log_line: done }
        after: { command: touch $OUT/after, depends_on: { brief: { condition: process_log_ready }, mute: {} } }
        mute: { command: echo run >> $OUT/mute, ready_log_line: done, availability: { restart: on_failure } }
        skipped: { command: touch $OUT/skipped, depends_on: { mute: { condition: process_log_ready } } }
        last: { command: touch $OUT/last, depends_on: { mute: { condition: process_completed_successfully } } }`,
    out: { after: [], mute: ['run'], last: [] },
  },
  'a daemon runs on after its command, until its shutdown command': {
    yaml: `
      processes:
        db:
          command: touch up; echo start >> $OUT/order
          is_daemon: true
          readiness_probe: { exec: { command: grep -q start $OUT/order }, period_seconds: 1, timeout_seconds: 10, failure_threshold: 20 }
          shutdown: { command: echo stop >> $OUT/order }
        test:
          command: echo test >> $OUT/order
          depends_on: { db: { condition: process_healthy } }
          availability: { exit_on_end: true }`,
    out: { order: ['start', 'test', 'stop'] },
  },
  'a daemon ends when its liveness probe fails': {
    yaml: `
      processes:
        db:
          command: echo start >> $OUT/order
          is_daemon: true
          liveness_probe: { exec: { command: echo probe >> $OUT/order; false }, initial_delay_seconds: 1, period_seconds: 1, timeout_seconds: 10, failure_threshold: 2 }
        after: { command: echo after >> $OUT/order, depends_on: { db: {} } }`,
    out: { order: ['start', 'probe', 'probe', 'after'] },
  },
  'a process lasts as long as what it has put in the background': {
    yaml: `
      processes:
        a: { command: "(${until('go')}; touch $OUT/a) & touch started" }
        b: { command: "${until('started')}; touch go" }`,
    out: { a: [] },
  },
  'a probed process lasts as long as what its script has put in the background': {
    files: { 'start.sh': `(${until('probed')}; touch up; ${until('done')}) &` },
    yaml: `
      processes:
        db:
          command: sh start.sh
          readiness_probe: { exec: { command: touch probed; test -e up }, initial_delay_seconds: 1, period_seconds: 1, failure_threshold: 20 }
        user: { command: touch $OUT/user done, depends_on: { db: { condition: process_healthy } } }`,
    out: { user: [] },
  },
  'exit_on_end does not wait for what a probed script has left behind': {
    files: { 'test.sh': 'while [ -e "$OUT" ]; do sleep 0.1; done > /dev/null 2>&1 &' },
    yaml: `
      processes:
        test:
          command: sh test.sh
          readiness_probe: { exec: { command: "true" } }
          availability: { exit_on_end: true }`,
    out: {},
  },
  'Ctrl-C sends each its own signal, dependants first, and SIGKILL after the timeout': {
    stopAt: 'all',
    yaml: `
      ordered_shutdown: true
      processes:
        db: { command: "trap 'echo db TERM >> $OUT/order; exit' TERM; touch db; ${until('never')}" }
        api:
          command: "trap 'echo api USR1 >> $OUT/order; exit' USR1; touch api; ${until('never')}"
          shutdown: { signal: ${process.platform === 'linux' ? 10 : 30} }
          depends_on: { db: { condition: process_started } }
        stubborn:
          command: "trap '' TERM; ${until('db')}; ${until('api')}; touch all; ${until('never')}"
          shutdown: { timeout_seconds: 1 }`,
    out: { order: ['api USR1', 'db TERM'] },
  },
  'a name runs that process and its dependencies': {
    yaml: NAMED,
    args: ['api', 'tool'],
    out: { db: [], api: [], tool: [] },
  },
  'a name runs its dependencies first, even those that are disabled': {
    args: ['test'],
    yaml: `
      processes:
        db: { command: echo db >> $OUT/order, disabled: true }
        api: { command: echo api >> $OUT/order, depends_on: { db: {} } }
        test: { command: echo test >> $OUT/order, depends_on: { api: {} } }`,
    out: { order: ['db', 'api', 'test'] },
  },
  "a replicated process's name runs every replica": {
    yaml: NAMED,
    args: ['worker'],
    out: { worker0: [], worker1: [] },
  },
  "a replica's name runs that one": { yaml: NAMED, args: ['worker-1'], out: { worker1: [] } },
  'namespaces leave out the rest, even dependencies': {
    yaml: NAMED,
    args: ['-n', 'front', '-n', 'data'],
    out: { ui: [], db: [] },
  },
  'the default namespace has those with no other': {
    yaml: NAMED,
    args: ['-n', 'default'],
    out: { worker0: [], worker1: [] },
  },
  'a dependency on a replicated process is one on every replica': {
    yaml: `
      processes:
        worker: { command: "[ $PC_REPLICA_NUM = 0 ] || ${until('0')}; touch $PC_REPLICA_NUM; exit $PC_REPLICA_NUM", replicas: 2 }
        all: { command: ls 0 1 > $OUT/all, depends_on: { worker: {} } }
        one: { command: touch $OUT/one, depends_on: { worker-0: { condition: process_completed_successfully } } }
        skipped: { command: touch $OUT/skipped, depends_on: { worker: { condition: process_completed_successfully } } }`,
    out: { all: ['0', '1'], one: [] },
  },
  'a scheduled process waits for its time, unless it has run_on_start': {
    stopAt: 'out/early',
    yaml: `
      processes:
        yearly: { command: touch $OUT/yearly, schedule: { cron: 0 0 29 2 *, timezone: UTC } }
        early: { command: touch $OUT/early, schedule: { interval: 500h, run_on_start: true } }`,
    out: { early: [] },
  },
};
