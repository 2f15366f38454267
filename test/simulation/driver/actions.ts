import { stopOnSignals } from '../../../src/cli/run/stop-requests.ts';
import { Control } from '../../../src/supervisor/control.ts';
import { RequestError } from '../../../src/supervisor/request-error.ts';
import { reloadAction } from './reloads.ts';

/** A function for each action of a step. Requests and their answers go into the log. */
export function actionsOn({ scenario, supervisor, host, programs, store, log }) {
  const control = new Control(supervisor);
  let requests = 0;
  let heard = 'SIGTERM';

  const announce = (details) => {
    log.add('request', { ...details, id: ++requests });
    return requests;
  };
  const request = (send) => async (step) => {
    const { action, name, count, job } = step;
    const id = announce({ action, name, count, job });
    try {
      const outcome = await send(step);
      log.add('answer', { id, exitCode: outcome?.exitCode, message: outcome?.message });
    } catch (error) {
      if (error instanceof RequestError) log.add('answer', { id, refusal: error.reason, message: error.message });
      else log.add('fault', { rule: 'exception', message: error.stack });
    }
  };
  const receive = stopOnSignals((stop) => {
    announce({ action: 'signal', signal: stop.signal === 'SIGKILL' ? 'SIGKILL' : heard });
    supervisor.stop(stop);
  });

  return {
    exit: ({ name, code }) => programs.end(name, code),
    probe: ({ name, passes }) => programs.setHealth(name, passes),
    change({ name }) {
      log.add('change', { name });
      host.changeFile(name);
    },
    steal({ key }) {
      log.add('steal', { key });
      store.steal(key);
    },
    free({ key }) {
      log.add('free', { key });
      store.free(key);
    },
    store({ is }) {
      log.add('store', { is });
      store.is = is;
    },
    jump({ by }) {
      log.add('jump', { by });
      const { time } = host.clock;
      host.clock.time = () => time() + by;
    },
    signal({ signal }) {
      // The CLI's own routing is not used here, since it would signal a real process.
      if (scenario.init && programs.passToCommand(signal)) return;
      heard = signal;
      receive(signal);
    },
    down() {
      announce({ action: 'down' });
      control.down();
    },
    reload: reloadAction({ scenario, supervisor, programs, log }, announce),
    stop: request(({ name }) => control.stop(name)),
    restart: request(({ name }) => control.restart(name)),
    scale: request(({ name, count }) => control.scale(name, count)),
    close: request(({ name }) => control.pool(name).close()),
    wait: request(({ name }) => control.wait(name, new AbortController().signal)),
    submit: request(async ({ name, job, behaviours }) => {
      programs.script(job, { kind: 'task', behaviours });
      await control.pool(name).submit({ name: job, command: ['main', job] }).admission;
    }),
  };
}
