import { History } from '../../oracle/history.ts';

/**
 * What the oracle of reloads knows. `tree` is the manifest in force, and is replaced by each reload, so all that outlasts
 * one is kept by name. An end is `{ member, fact, codes }`: something that may have ended a node unasked.
 */
export class ReloadHistory extends History {
  /** The manifest as it was last saved: `{ root, mistake }`. */
  file;
  /** The root of the manifest in force, as the scenario has it. */
  declared;
  /** The reload that is stopping members: `{ next, restarts, leaving, fact }`. */
  reloading;
  /** The latest run of each command. */
  latest = new Map();
  /** The facts that give a node, and all within it, a reason to stop or to start again. */
  prompts = [];
  /** By owner: `{ name, key, claim, renewedAt, token, released }`. */
  claims = new Map();
  /** The names that have had `autostart: false`, been stopped by name, and been scaled. */
  onDemand = new Set();
  stopped = new Set();
  scaled = new Set();
  /** The names of the submitted jobs. */
  jobs = new Set();
  /** The runs that a reload of this moment has stopped, and is to start again. */
  dueBack = [];
  /** The ports that status showed before a reload of this moment. */
  portsBefore;
  /** Whether any manifest so far has had a member that waits for another to end. */
  hasAwaitedAnEnd = false;
  /** The reason that the supervisor gave for the latest start of each node. */
  startReasons = new Map();
  /** When a reload gave each task its present schedule. */
  scheduledSince = new Map();
  isStoreTroubled = false;

  constructor(scenario) {
    super(scenario);
    this.file = { root: scenario.root };
    this.declared = scenario.root;
    this.noteManifest();
  }

  /** Whether a caller was still waiting for the tree to be ready for the first time. */
  wasAwaitedAt({ index }) {
    const until = this.mode === 'command' ? this.latest.get('(command)')?.spawn : this.wasReady;
    return this.mode !== 'plain' && !(until?.index < index);
  }

  get living() {
    return [...this.runs.values()].filter(({ hasProcess }) => hasProcess);
  }

  noteManifest() {
    for (const { name, autostart } of this.tree.root.all) if (!autostart) this.onDemand.add(name);
    this.hasAwaitedAnEnd ||= this.tree.root.all.some(({ edges }) => edges.some(({ until }) => until === 'ended'));
  }

  /** Whether it may be dormant, or stopped by name. */
  mayRest({ path }) {
    return path.some(({ name, autostart }) => !autostart || this.stopped.has(name) || this.scaled.has(name));
  }

  addEnd(member, fact, codes, details) {
    this.ends.push({ member, fact, codes, ...details });
  }
}

export function isWithin({ path }, name) {
  return path.some((around) => around.name === name);
}
