import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadProcfile } from '../../../src/manifest/formats/load-procfile.ts';
import { load } from '../../support/load.ts';
import { sandbox } from '../../support/sandbox.ts';

describe('a file saved as', () => {
  const text = 'run: |\n  echo café\n  true\n';
  const utf16 = (content) => Buffer.from(content, 'utf16le');
  test.each([
    ['UTF-8 with a byte-order mark', (content) => Buffer.from(`\ufeff${content}`)],
    ['CRLF', (content) => Buffer.from(content.replaceAll('\n', '\r\n'))],
    ['CR', (content) => Buffer.from(content.replaceAll('\n', '\r'))],
    ['UTF-16 LE', (content) => utf16(`\ufeff${content.replaceAll('\n', '\r\n')}`)],
    ['UTF-16 BE', (content) => utf16(`\ufeff${content}`).swap16()],
    ['UTF-16 with no mark', utf16],
  ])('%s reads like a clean one', async (_, save) => {
    const { root, envOf } = await load(save(text), { files: { '.env': save('A=é\nB="1\n2"\n') } });
    expect([root.line, envOf('main')]).toEqual(['echo café\ntrue\n', { A: 'é', B: '1\n2' }]);
  });
});

test('a .env that cannot even be looked at is a warning beside a Procfile', async () => {
  const box = sandbox({ Procfile: 'web: x' });
  symlinkSync('.env', box.path('.env'));
  const { warnings } = await loadProcfile(box.path('Procfile'), { root: box.dir }, { env: {} }, []);
  expect(warnings).toMatchObject([{ message: expect.stringMatching(/^cannot read .*\.env: too many/) }]);
});
