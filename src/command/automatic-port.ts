import type { CommandHost } from '../os/host.ts';
import type { Runner } from '../runner/runner.ts';

/** A runner cannot tell whether it will be run again, so its ports are given back when it is garbage. */
const abandoned = new FinalizationRegistry<() => void>((release) => release());

/** Runs `runnerOn(port)` on a free port. A later run gets the same port, and one that overlaps gets another. */
export function onAutomaticPort(runnerOn: (port: number) => Runner, host: CommandHost): Runner {
  const unused: number[] = [];
  const runner: Runner = async (...args) => {
    const port = unused.pop() ?? (await host.findFreePorts(1, new Set()));
    try {
      await runnerOn(port)(...args);
    } finally {
      // If a stranger has it by now, it is of no use to the next run.
      if (await host.isPortTaken(port)) await host.releasePort(port);
      else unused.push(port);
      abandoned.unregister(unused);
      abandoned.register(runner, releaserOf(unused, host), unused);
    }
  };
  return runner;
}

/** It is made out here so that it holds no reference to the runner. */
function releaserOf(ports: readonly number[], host: CommandHost): () => void {
  return () => {
    for (const port of ports) void host.releasePort(port);
  };
}
