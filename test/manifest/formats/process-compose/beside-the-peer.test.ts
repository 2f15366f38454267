import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { skipping } from '../../../support/programs.ts';
import { sandbox } from '../../../support/sandbox.ts';
import { LIFE_CASES } from './life-cases.ts';
import { TEXT_CASES } from './text-cases.ts';

/*
 * Each case runs under jann, and under process-compose if PROCESS_COMPOSE_BIN names it, against the same expected values:
 *   yaml, files  process-compose.yaml, and the other files
 *   env, args    the caller's variables, and the arguments of `up`
 *   stopAt       a file whose appearance is followed by SIGINT
 *   code         the exit code, by default 0
 *   out          the lines of every file in out/, where the processes write. DIR stands for the caller's directory
 */

const PEER = process.env.PROCESS_COMPOSE_BIN;
const lacksPeer = !PEER && skipping('PROCESS_COMPOSE_BIN is not set, so only the jann half of each case runs');

const TOOLS = {
  jann: (box, args, env) => box.start(['up', ...args], { env }),
  'process-compose': (box, args, env) =>
    box.spawn(
      PEER,
      [
        'up',
        '--no-server',
        '--tui=false',
        '--log-file',
        box.path('peer.log'),
        ...args.map((word) => word.replace('--override', '-f')),
      ],
      { env: { ...env, XDG_CONFIG_HOME: box.dir } },
    ),
};

for (const [tool, start] of Object.entries(TOOLS)) {
  describe.skipIf(tool !== 'jann' && lacksPeer)(`under ${tool}`, () => {
    test.each(Object.entries({ ...TEXT_CASES, ...LIFE_CASES }))('%s', async (_, given) => {
      const { yaml, files, env = {}, args = [], stopAt, code = 0, out } = given;
      const box = sandbox({ ...(yaml && { 'process-compose.yaml': yaml }), 'out/.keep': '', ...files });
      const run = start(box, args, { OUT: box.path('out'), ...env });
      if (stopAt) {
        await expect.poll(() => box.exists(stopAt)).toBe(true);
        run.signal('SIGINT');
      }
      const exit = await run.done;
      const names = readdirSync(box.path('out')).filter((name) => name !== '.keep');
      const written = names.map((name) => [
        name,
        box.lines(`out/${name}`).map((line) => line.replaceAll(box.dir, 'DIR')),
      ]);
      expect(Object.fromEntries(written)).toEqual(out);
      // After Ctrl-C, process-compose exits 0 and jann dies of the signal.
      if (!stopAt) expect(exit.code).toBe(code);
    });
  });
}
