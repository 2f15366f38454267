import { X509Certificate } from 'node:crypto';
import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certFiles, loadIdentity } from '../../src/tls/identity.ts';
import { AUTHORITY, certificateMaker, concatenate, DAY } from '../support/certificates.ts';
import { lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';

/** The directory "old" and its renewal "new", and an identity that reads "live", a link to the first. */
function setUp({ middle = {}, old = {}, renewed = {}, trusted = ['root.crt'] } = {}) {
  const box = sandbox();
  const make = certificateMaker(box);
  make('root', { extensions: AUTHORITY, until: 900 * DAY });
  make('middle', { by: 'root', extensions: AUTHORITY, until: 400 * DAY, ...middle });
  for (const [name, options] of Object.entries({ old, new: renewed })) {
    make(name, { by: 'middle', ...options });
    concatenate(box, `${name}/ca.crt`, ...trusted);
    concatenate(box, `${name}/server.crt`, `${name}.crt`, 'middle.crt');
    concatenate(box, `${name}/server.key`, `${name}.key`);
  }
  symlinkSync('old', box.path('live'));
  const warnings = [];
  const warn = (message) => warnings.push(message.replaceAll(`${box.dir}/`, '').replace(/\d{4}-\d\d-\d\d/, 'DATE'));
  const identity = loadIdentity(certFiles(box.path('live'), 'server'), 'server').warnTo(warn);
  const swap = () => {
    symlinkSync('new', box.path('next'));
    renameSync(box.path('next'), box.path('live'));
  };
  return { box, make, identity, warnings, swap, inUse: () => new X509Certificate(identity.pem.cert).subject };
}

function passDays(days) {
  vi.useFakeTimers({ now: Date.now() + days * DAY, toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
}

describe.skipIf(lacks('openssl'))('renewal', () => {
  test('follows a link that is swapped, and nothing changes until then', () => {
    const { identity, swap, inUse, warnings } = setUp();
    expect(identity.pem).toBe(identity.pem);
    swap();
    expect({ inUse: inUse(), warnings }).toEqual({ inUse: 'CN=new', warnings: [] });
  });

  test.each([
    ['rewritten', (box, name) => concatenate(box, `live/${name}`, `new/${name}`)],
    ['renamed', (box, name) => renameSync(box.path(`new/${name}`), box.path(`live/${name}`))],
  ])('keeps the old pair while files are %s one at a time, and warns once', (_, replace) => {
    const { box, inUse, warnings } = setUp();
    replace(box, 'server.crt');
    expect({ first: inUse(), again: inUse() }).toEqual({ first: 'CN=old', again: 'CN=old' });
    replace(box, 'server.key');
    expect({ inUse: inUse(), warnings }).toEqual({
      inUse: 'CN=new',
      warnings: ['live/server.key is not the key of live/server.crt; keeping what was read before'],
    });
  });

  test.each([
    ['an empty key', (box) => box.write('new/server.key'), 'holds no PEM private key'],
    ['a missing key', (box) => rmSync(box.path('new/server.key')), 'cannot read live/server.key'],
    ['half a chain', (box) => box.write('new/server.crt', box.read('new/server.crt').slice(0, -99)), 'cut short'],
  ])('does not take %s', (_, damage, warning) => {
    const { box, swap, inUse, warnings } = setUp();
    damage(box);
    swap();
    expect({ inUse: inUse(), warnings }).toEqual({ inUse: 'CN=old', warnings: [expect.stringContaining(warning)] });
  });

  test('keeps the authorities when their file is damaged, and still takes the pair', () => {
    const { box, identity, swap, inUse } = setUp();
    const { ca } = identity.pem;
    box.write('new/ca.crt');
    swap();
    expect({ inUse: inUse(), ca: identity.pem.ca }).toEqual({ inUse: 'CN=new', ca });
  });

  test('does not take a pair whose intermediate has expired', () => {
    const { box, make, swap, inUse, warnings } = setUp();
    make('lapsed', { by: 'root', extensions: AUTHORITY, until: -DAY });
    make('new/server', { by: 'lapsed', cn: 'new' });
    concatenate(box, 'new/server.crt', 'new/server.crt', 'lapsed.crt');
    swap();
    expect({ inUse: inUse(), warnings }).toEqual({ inUse: 'CN=old', warnings: [expect.stringContaining('"lapsed"')] });
  });

  test('takes a certificate that came early once it is valid', () => {
    const { swap, inUse } = setUp({ renewed: { from: DAY } });
    swap();
    expect(inUse()).toBe('CN=old');
    passDays(2);
    expect(inUse()).toBe('CN=new');
  });
});

describe.skipIf(lacks('openssl'))('expiry', () => {
  test.each([
    ['leaf', { old: { until: 40.5 * DAY } }, 'live/server.crt'],
    ['intermediate', { middle: { until: 40.5 * DAY } }, '"middle", in the chain of live/server.crt,'],
  ])('of the %s is warned of once a day, from 30 days before', (_, options, what) => {
    const { identity, inUse, warnings } = setUp(options);
    for (const days of [0, 20, 0, 1]) {
      passDays(days);
      inUse();
    }
    expect(identity.expired).toBe(false);
    passDays(20);
    inUse();
    expect(identity.expired).toBe(true);
    expect(warnings).toEqual([
      `${what} expires in 20 days, on DATE`,
      `${what} expires in 19 days, on DATE`,
      `${what} expired on DATE; new connections fail until it is renewed`,
    ]);
  });

  test('ends the trust in an intermediate, whose dates OpenSSL would not look at', () => {
    const { identity } = setUp({ middle: { until: DAY }, trusted: ['middle.crt'] });
    expect(identity.pem.ca).toContain('TRUSTED');
    passDays(2);
    expect(identity.pem.ca).not.toContain('TRUSTED');
  });

  test('of an authority that nothing here needs is no failure', () => {
    const { box, make, identity, inUse, warnings } = setUp();
    make('retired', { extensions: AUTHORITY, until: -DAY });
    concatenate(box, 'live/ca.crt', 'retired.crt', 'root.crt');
    inUse();
    expect({ expired: identity.expired, warnings }).toEqual({ expired: false, warnings: [] });
  });
});
