import { commandRunner } from '../../src/command/run.ts';
import { background, failureOf } from '../../src/runner/runner.ts';
import { FakeHost } from './fake-host.ts';

/**
 * Runs the command `app` on a fake host, up to its spawn. `calls` lists, in order, the observer's hooks, `ready`, and
 * the events other than output.
 */
export async function runOnFakeHost(spec = {}, host = new FakeHost()) {
  const run = { host, clock: host.clock, calls: [], events: [], output: '' };
  const observer = {
    emit(event) {
      run.events.push(event);
      if (event.type === 'output') run.output += event.bytes;
      else run.calls.push(event.type);
    },
    backlog: () => undefined,
    track: (tree) => Object.assign(run, { tree, app: tree.leader }),
    spawning: () => run.calls.push('spawning()'),
    ending: (error) => run.calls.push(`ending(${error?.message ?? ''})`),
    lingering: (what) => run.calls.push(`lingering(${what})`),
  };
  const runner = commandRunner({ line: 'app', cwd: '/', env: {}, ...spec }, observer, host);
  const started = background((signals) =>
    runner(signals, () => {
      run.readyAt = host.clock.now();
      run.calls.push('ready()');
    }),
  );
  run.signal = started.signal;
  /** Runs the clock to the end of the run, and resolves with its error. */
  run.end = () => host.clock.runUntil(failureOf(started));
  await host.clock.advance();
  return run;
}
