import { expect, test } from 'vitest';
import { describeSchemes, isStoreUrl, SQL_SCHEMES, schemeOf } from '../../src/lock/schemes.ts';

test.each([
  ['sqlite:locks.db', 'sqlite:'],
  ['postgresql://db/locks', 'postgres://'],
  ['mariadb://db/locks', 'mysql://'],
  ['locket://localhost', 'locket://'],
  ['kubernetes://', 'kubernetes://'],
  ['kubernetes://shop', 'kubernetes://'],
])('%s is a URL of %s', (url, prefix) => {
  expect({ valid: isStoreUrl(url), prefix: schemeOf(url).prefixes[0] }).toEqual({ valid: true, prefix });
});

test.each(['', 'sqlite:', 'postgres:db', 'sqlite3:locks.db', 'locks.db'])('"%s" is not the URL of a store', (url) => {
  expect(isStoreUrl(url)).toBe(false);
});

test('lists the schemes for help and for errors', () => {
  expect(describeSchemes('help', SQL_SCHEMES)).toBe('sqlite:PATH, postgres://… or mysql://…');
  expect(describeSchemes('error')).toBe(
    'sqlite:PATH, postgres://…, mysql://…, locket://HOST:PORT or kubernetes://[NAMESPACE]',
  );
});
