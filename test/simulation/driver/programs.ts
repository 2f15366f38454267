import { SpawnError } from '../../../src/os/spawn/child.ts';
import { isCommand, nodesOf } from '../scenario/nodes.ts';

/** Makes a fake host's processes behave as the scenario says, and logs what becomes of them. */
export class Programs {
  /** By the name of a command in the manifest. */
  #scripts = new Map();
  #starts = new Map();
  /** Each member's latest run: `{ name, keys, behaviour, leader, healthy }`. */
  #runs = new Map();
  /** By the `ProcessTree` of a run, and of a stop command. */
  #runOf = new Map();
  #stopping = new Map();
  #clock;
  #log;

  constructor({ root, command }, clock, log) {
    this.#clock = clock;
    this.#log = log;
    for (const node of nodesOf(root).filter(isCommand)) this.script(node.name, node);
    this.script('(command)', { behaviours: command });
  }

  script(name, keys) {
    this.#scripts.set(name, keys);
  }

  /** Ends a member's program, with an exit code or by a signal. */
  end(name, code) {
    const { leader, keys } = this.#runs.get(name) ?? {};
    const program = keys?.daemon ? leader.tree.alive[0] : leader;
    if (typeof code === 'string') program?.die(code);
    else program?.exit(code);
  }

  /** Gives the command after `--` a signal that jann only passes on, and returns whether it is there to get it. */
  passToCommand(signal) {
    const { leader, behaviour } = this.#runs.get('(command)') ?? {};
    if (!leader?.alive) return false;
    this.#log.add('passed-on', { signal });
    const { stopsAfter = 0, stopsWith = signal } = behaviour;
    // Under `--init` jann would wait for ever for one that never ends.
    leader.after(stopsAfter === 'never' ? 2000 : stopsAfter, () => this.end('(command)', stopsWith));
    return true;
  }

  /** Decides the probes of a member's present run. */
  setHealth(name, healthy) {
    Object.assign(this.#runs.get(name) ?? {}, { healthy });
  }

  refuseSpawn = ([role, name]) => {
    if (role !== 'main') return undefined;
    this.#starts.set(name, (this.#starts.get(name) ?? 0) + 1);
    if (!this.#planOf(name).behaviour.missing) return undefined;
    this.#log.add('spawn', { name, missing: true });
    return new SpawnError('main', 'not found', 127);
  };

  onSpawn = (process) => {
    const [role, name] = process.argv;
    const token = process.env.JANN_LOCK_TOKEN;
    if (role !== 'main') this.#note('helper', this.#runs.get(name), { role, token, routine: true });
    if (role === 'main') this.#startRun(name, process);
    else if (role === 'stop') this.#startStopCommand(this.#runs.get(name), process);
    else this.#clock.afterIo(() => this.#probe(this.#runs.get(name), role, process));
  };

  onRecord = ({ type, process, signal, code, by }) => {
    const { tree } = process;
    const stopped = this.#stopping.get(tree);
    if (stopped) this.#note(type === 'exit' ? 'stop-command-gone' : 'signal', stopped, { signal });
    const run = this.#runOf.get(tree);
    if (run && type === 'signal') this.#note('signal', run, { signal, guardian: by === 'guardian' });
    if (!run || type !== 'exit') return;
    const leftover = tree.alive.find((other) => other !== process);
    if (process === run.leader) {
      this.#note('exit', run, { code, signal, leftover: leftover !== undefined });
      if (run.behaviour.leftover !== 'forever') leftover?.exitAfter(run.behaviour.leftover);
    }
    if (!leftover) this.#note('gone', run, process === run.leader ? {} : { code, signal });
  };

  #note(type, { name, leader }, details) {
    this.#log.add(type, { name, pid: leader.pid, ...details });
  }

  #planOf(name) {
    const keys = this.#scripts.get(name.split('.')[0]);
    return { name, keys, behaviour: keys.behaviours[Math.min(this.#starts.get(name), keys.behaviours.length) - 1] };
  }

  #startRun(name, leader) {
    const run = { ...this.#planOf(name), leader };
    const { exit, leftover, stopsAfter = 0, stopsWith, readyAfter = 0 } = run.behaviour;
    this.#runs.set(name, run);
    this.#runOf.set(leader.tree, run);
    const { JANN_LOCK_TOKEN: token, VERSION: version, PORT: port, JANN_DUE_AT: due } = leader.env;
    this.#note('spawn', run, { token, version, port, dueAt: Date.parse(due) || undefined });
    if (leftover) leader.fork();
    if (exit) leader.exitAfter(exit.after, exit.code);
    for (const process of leader.tree.alive) {
      if (stopsAfter === 'never') process.ignore();
      else process.obey({ after: stopsAfter, code: stopsWith });
    }
    if (run.keys.ready?.kind !== 'log' || readyAfter === 'never') return;
    const writer = run.keys.daemon ? leader.tree.alive.at(-1) : leader;
    writer.after(readyAfter, () => {
      writer.write('ready\n');
      this.#note('probe', run, { probe: 'ready', passed: true });
    });
  }

  #startStopCommand(run, process) {
    const { stopCommand: { after, code } = { after: 10, code: 0 }, stopsAfter } = run.behaviour;
    this.#stopping.set(process.tree, run);
    this.#note('stop-command', run);
    process.after(after, () => {
      // A teardown does not know how to end a task that is still at work.
      const ends = code === 0 && stopsAfter !== 'never' && !(run.keys.kind === 'task' && run.leader.alive);
      if (ends) for (const stopped of [...run.leader.tree.alive]) stopped.exit(0);
      process.exit(code);
    });
  }

  #probe(run, probe, process) {
    if (process.signals.length > 0) return;
    const { readyAfter = 0 } = run.behaviour;
    const due = readyAfter !== 'never' && this.#clock.now() >= run.leader.startedAt + readyAfter;
    const passed = run.healthy ?? (probe === 'live' || due);
    this.#note('probe', run, { probe, passed, routine: passed === (probe === 'live') });
    process.exit(passed ? 0 : 1);
  }
}
