import { beforeEach, expect, test, vi } from 'vitest';
import { findUser } from '../../../src/os/spawn/users.ts';

const FILES = {
  '/etc/passwd': 'root:x:0:0::/root:/bin/sh\n\napp:x:1000:100::/srv:/bin/sh\nbroken:x:::\nnobody:*:-2:-2::/:\n',
  '/etc/group': 'root:x:0:\nusers:x:100:\nvideo:x:44:other,app\nbroken:x::app\n',
};
const find = (spec) => findUser(spec, (path) => FILES[path]);

beforeEach(() => {
  const geteuid = vi.spyOn(process, 'geteuid').mockReturnValue(0);
  return () => geteuid.mockRestore();
});

test.each([
  ['app', { uid: 1000, gid: 100, groups: [100, 44], variables: { HOME: '/srv', USER: 'app', LOGNAME: 'app' } }],
  ['1000', { uid: 1000, gid: 100, groups: [100, 44] }],
  ['app:video', { uid: 1000, gid: 44, groups: [44] }],
  ['54321', { uid: 54321, gid: 54321, groups: [54321], variables: { HOME: '/' } }],
  ['54321:7', { uid: 54321, gid: 7, groups: [7] }],
  ['nobody', { uid: -2, gid: -2 }],
])('%j is found', (spec, user) => {
  expect(find(spec)).toMatchObject(user);
});

test.each([
  ['', 'expected USER or USER:GROUP'],
  [':users', 'expected USER or USER:GROUP'],
  ['app:', 'expected USER or USER:GROUP'],
  ['app:users:video', 'expected USER or USER:GROUP'],
  ['broken', 'there is no user "broken"'],
  ['app:broken', 'there is no group "broken"'],
])('%j is refused, and never taken for root', (spec, message) => {
  expect(() => find(spec)).toThrow(message);
});
