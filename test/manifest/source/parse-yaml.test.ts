import { expect, test } from 'vitest';
import { load } from '../../support/load.ts';

test('anchors and merge keys work, and written keys win', async () => {
  const { nodes } = await load(`
    x-base: &base { run: base, shell: bash, stop: { timeout: 1 } }
    x-other: &other { run: other, ready: { tcp: "\${PORT}" } }
    parallel:
      - { name: a, shell: zsh, port: 1, <<: [*base, *other] }
      - { <<: *base, name: b, run: mine }
  `);
  expect(nodes.a).toMatchObject({ line: 'base', shell: 'zsh', ready: [{ tcp: '1' }], stop: { timeout: 1000 } });
  expect(nodes.b).toMatchObject({ line: 'mine', shell: 'bash' });
});
