import { instancesOf, isCommand } from '../scenario/nodes.ts';

export const COMMAND = '(command)';

/** A node as the oracle sees it: what the scenario says of it, and what has happened to it. */
class Member {
  members = [];
  /** What it waits for: `{ on, until, restart, byOrder }`. Those of the groups around it are not among them. */
  edges = [];
  /** The edges to tasks with a schedule that are ordered before it. They order only its stop. */
  stopEdges = [];
  /** Of its schedule: the `latest` that ran, the one `marked`, those `settled`, and the first that has yet to be. */
  ticks = { settled: new Set(), latest: undefined, marked: undefined, owedFrom: undefined };
  /** How many of its starts in a row `startRetries` has retried. */
  failedStarts = 0;
  /** Its latest run, unless a group around it has started again since. */
  run;
  /** Its latest dealings with the store, for its lock and its presence. */
  claims = {};
  /** When the supervisor said that it would restart by policy: every time, and those that surely share a budget. */
  restarts = [];
  streak = [];
  /** The changes to its files. */
  changes = [];
  /** The facts of its latest `starting` event, and of its latest spawn. A group counts as started with that event. */
  launched;
  lastSpawn;
  started;
  everStarted;
  everLaunched = false;
  spawns = 0;
  /** The latest request that named it, the stop by name that still holds, and the submission of a job. */
  named;
  stoppedByName;
  submitted;
  /** Its latest stop by name, if a running member needed it then. */
  keptDown;
  startedByName = false;
  /** Whether it is known to have been asked for, since it may last have become dormant. */
  awake = false;
  hasEnded = false;
  wasShownFailed = false;
  wasBlocked = false;
  /** Whether a task has finished in its group's present run, and whether its whole group had finished before that. */
  finishedOnce = false;
  finishedBefore = false;
  /** Whether its next run is a finished task's that was asked for by name. Undefined if that cannot be told. */
  isRerun = false;

  constructor(keys, parent) {
    Object.assign(this, { name: keys.name, kind: keys.kind, keys, parent });
    this.essential = !keys.schedule && (keys.essential ?? parent?.essential ?? true);
    this.autostart = keys.autostart ?? true;
    /** Itself, and the groups around it from the inside out. */
    this.path = [this, ...(parent?.path ?? [])];
    this.isCommand = isCommand(keys);
    this.tolerant = (keys.terminationSignal ?? (keys.kind === 'dynamic' ? 'none' : 'SIGTERM')) === 'none';
    this.isJob = parent?.kind === 'dynamic' || Boolean(parent?.isJob);
    /** Whether it is essential, and so are all the groups around it. */
    this.vital = this.path.every(({ essential }) => essential);
    parent?.members.push(this);
  }

  contains(other) {
    return other.path.includes(this);
  }

  overlaps(other) {
    return this.contains(other) || other.contains(this);
  }

  get all() {
    return [this, ...this.members.flatMap(({ all }) => all)];
  }

  get allEdges() {
    return this.path.flatMap(({ edges }) => edges);
  }
}

/** The scenario's nodes, worked out from the manual alone. `top` holds the root and the command after `--`. */
export class Tree {
  top = new Member({ name: '(run)', kind: 'top' });
  #byName = new Map();
  /** The jobs that a dynamic group has made of a set of replicas. */
  #splitSets = new Map();

  constructor({ root, mode, init }) {
    this.#read(root, this.top);
    if (mode === 'command')
      this.command = this.add({ name: COMMAND, kind: 'task', stop: { timeout: init?.stopTimeout } }, this.top);
    for (const member of this.top.all) {
      for (const [name, { until, restart }] of Object.entries(member.keys.needs ?? {}))
        member.edges.push(...(this.#splitSets.get(name) ?? [this.get(name)]).map((on) => ({ on, until, restart })));
      if (member.parent?.kind !== 'ordered') continue;
      const before = member.parent.members.slice(0, member.parent.members.indexOf(member));
      const hasOwnUntil = (on) => member.edges.some((edge) => edge.on === on && edge.until !== 'ready');
      for (const on of before.filter((other) => !hasOwnUntil(other)))
        member[on.keys.schedule ? 'stopEdges' : 'edges'].push({ on, until: 'ready', byOrder: true });
    }
  }

  get root() {
    return this.top.members[0];
  }

  get(name) {
    return this.#byName.get(name);
  }

  add(keys, parent) {
    const member = new Member(keys, parent);
    this.#byName.set(member.name, member);
    return member;
  }

  /** Makes sure that a set has a node for each of `count` replicas. */
  growSet(set, count) {
    for (const name of instancesOf({ name: set.name, replicas: count }).slice(set.members.length))
      this.add({ ...set.replica, name }, set);
  }

  #read(keys, parent) {
    if (keys.replicas === undefined) {
      const member = this.add(keys, parent);
      for (const inner of keys.members ?? []) this.#read(inner, member);
    } else if (parent.kind === 'dynamic') {
      this.#splitSets.set(
        keys.name,
        instancesOf(keys).map((name) => this.add({ ...keys, name }, parent)),
      );
    } else {
      const { name, needs, essential, autostart, lock, presence, ...replica } = keys;
      const set = this.add({ name, kind: 'replicas', needs, essential, autostart, lock, presence }, parent);
      set.replica = replica;
      this.growSet(set, keys.replicas);
    }
  }
}
