import { describe, expect, test } from 'vitest';
import { load } from '../../support/load.ts';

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
