import { expect, test } from 'vitest';
import { formatEndpoint, splitHostPort } from '../../src/util/address.ts';

test.each([
  ['db.example:5432', { host: 'db.example', port: 5432 }],
  ['[::1]:80', { host: '::1', port: 80 }],
  [':80', { host: '', port: 80 }],
  ['80', { host: undefined, port: 80 }],
])('splits %s', (text, parts) => {
  expect(splitHostPort(text)).toStrictEqual(parts);
});

test.each(['', 'db', 'db:', 'db:http', '::1:80', '[db]x:80', 'a b:80', 'db:-1'])('refuses "%s"', (text) => {
  expect(splitHostPort(text)).toBeUndefined();
});

test('takes an IPv6 address without brackets when any host will do', () => {
  expect(splitHostPort('::1:80', { anyHost: true })).toEqual({ host: '::1', port: 80 });
});

test('puts only an IPv6 address in brackets', () => {
  expect(formatEndpoint({ host: '::1', port: 80 })).toBe('[::1]:80');
  expect(formatEndpoint({ host: 'db', port: 80 })).toBe('db:80');
});
