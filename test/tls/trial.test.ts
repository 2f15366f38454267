import { rmSync } from 'node:fs';
import { Server } from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkCerts } from '../../src/cli/commands/certs/check.ts';
import { print } from '../../src/cli/print.ts';
import { openStore } from '../../src/index.ts';
import { locketService } from '../../src/lock/locket/protocol.ts';
import { RenewableCredentials } from '../../src/lock/locket/server-credentials.ts';
import { loadIdentity } from '../../src/tls/identity.ts';
import { AUTHORITY, certificateMaker, concatenate, DAY, LOOPBACK } from '../support/certificates.ts';
import { lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';

vi.mock('../../src/cli/print.ts');

const withExtensions = (...more) => ({ extensions: [...AUTHORITY, ...more] });
const leafWith = (...more) => ({ leaf: { extensions: [LOOPBACK, ...more] } });
const EXPIRED = { until: -DAY };
const NO_INTERMEDIATES = { extensions: ['basicConstraints=critical,CA:true,pathlen:0'] };
const permitting = (name) => withExtensions(`nameConstraints=critical,permitted;DNS:${name}`);
const [BOTH, SERVER, CLIENT, NEITHER] = [['server', 'client'], ['server'], ['client'], []];
const BY_MIDDLE = { trusted: ['middle'], sent: [] };

/** How each differs from a good root, middle and leaf, the roles in which the leaf works, and what check says if not. */
const CASES = [
  ['a good chain', {}, BOTH],
  ['RSA and Ed25519 keys', { middle: { key: 'rsa:2048' }, leaf: { key: 'ed25519' } }, BOTH],
  ['a missing intermediate', { sent: [] }, NEITHER, 'it needs "middle"'],
  ['a key usage without signatures', leafWith('keyUsage=nonRepudiation'), NEITHER, 'purpose'],
  ['a key usage for encipherment', leafWith('keyUsage=keyEncipherment'), SERVER, 'purpose'],
  [
    'an extended key usage for clients',
    leafWith('extendedKeyUsage=clientAuth'),
    CLIENT,
    'not issued for use by a server',
  ],
  ['only anyExtendedKeyUsage', leafWith('extendedKeyUsage=anyExtendedKeyUsage'), NEITHER, 'purpose'],
  ['an unknown critical extension', leafWith('1.2.3.4=critical,ASN1:NULL'), NEITHER, 'critical extension'],
  ['an intermediate for servers', { middle: withExtensions('extendedKeyUsage=serverAuth') }, SERVER, 'purpose'],
  ['too long a path', { root: NO_INTERMEDIATES }, NEITHER, 'path length'],
  ['a name within the constraints', { root: permitting('localhost') }, BOTH],
  ['a name outside the constraints', { root: permitting('corp.test') }, NEITHER, 'subtree violation'],
  ['an issuer that is no CA', { middle: { extensions: ['basicConstraints=CA:false'] } }, NEITHER, 'not an authority'],
  [
    'an issuer that may not sign',
    { middle: { extensions: [AUTHORITY[0], 'keyUsage=cRLSign'] } },
    NEITHER,
    'not an authority',
  ],
  ['an expired intermediate', { middle: EXPIRED }, NEITHER, '"middle", which expired'],
  ['an expired root', { root: EXPIRED }, NEITHER, '"root", which expired'],
  ['a leaf that is not valid yet', { leaf: { from: DAY } }, NEITHER, 'not valid until'],
  ['a weak key', { leaf: { key: 'rsa:512' } }, NEITHER, 'key too small'],
  ['a weak intermediate', { middle: { key: 'rsa:512' } }, NEITHER, 'key too small'],
  ['a weak root', { root: { key: 'rsa:512' } }, NEITHER, /too (small|weak)/],
  ['a weak digest', { leaf: { digest: 'sha1' } }, NEITHER, 'too weak'],
  ['a curve that TLS lacks', { leaf: { key: 'secp256k1' } }, NEITHER, 'secp256k1'],
  ['the host in a CN without SAN', { leaf: { cn: 'localhost', extensions: [] } }, BOTH],
  ['another CN without SAN', { leaf: { extensions: [] } }, CLIENT, 'not for localhost'],
  [
    'the host in a CN beside a SAN',
    { leaf: { cn: 'localhost', extensions: ['subjectAltName=DNS:a.test'] } },
    CLIENT,
    'not for localhost',
  ],
  ['a trusted intermediate', BY_MIDDLE, BOTH],
  ['a trusted intermediate, sent with its root', { trusted: ['middle'], sent: ['middle', 'root'] }, BOTH],
  [
    'the sibling of a trusted intermediate',
    { trusted: ['sibling'], sent: ['middle', 'root'] },
    NEITHER,
    'does not lead',
  ],
  [
    'the namesake of a trusted intermediate',
    { trusted: ['sibling'], sibling: { cn: 'middle' } },
    NEITHER,
    'does not lead',
  ],
  ['an expired trusted intermediate', { ...BY_MIDDLE, middle: EXPIRED }, NEITHER, '"middle", which expired'],
  [
    'a trusted intermediate for clients',
    { ...BY_MIDDLE, middle: withExtensions('extendedKeyUsage=clientAuth') },
    CLIENT,
    /rejected|purpose/,
  ],
  [
    'a trusted intermediate with constraints',
    { ...BY_MIDDLE, middle: permitting('corp.test') },
    NEITHER,
    'subtree violation',
  ],
  ['a trusted issuer that is no CA', { ...BY_MIDDLE, middle: { extensions: [] } }, NEITHER, 'not an authority'],
];

/** Makes a directory for each role, in which the leaf plays that role and a good certificate the other. */
function setUp({ root, middle, sibling, leaf, trusted = ['root'], sent = ['middle'] }) {
  const box = sandbox();
  const make = certificateMaker(box);
  make('root', { extensions: AUTHORITY, ...root });
  make('middle', { by: 'root', extensions: AUTHORITY, ...middle });
  if (trusted.includes('sibling')) make('sibling', { by: 'root', extensions: AUTHORITY, ...sibling });
  make('leaf', { by: 'middle', extensions: [LOOPBACK], ...leaf });
  make('peer', { extensions: [LOOPBACK] });
  const certificates = (...names) => names.map((name) => `${name}.crt`);
  for (const [role, other] of [BOTH, BOTH.toReversed()]) {
    concatenate(box, `${role}/ca.crt`, ...certificates('peer', ...trusted));
    concatenate(box, `${role}/${role}.crt`, ...certificates('leaf', ...sent));
    concatenate(box, `${role}/${role}.key`, 'leaf.key');
    for (const suffix of ['crt', 'key']) concatenate(box, `${role}/${other}.${suffix}`, `peer.${suffix}`);
  }
  return box;
}

/** Whether the locket client can call a server on these files. A failure must be one that is not retried. */
async function connects(directory) {
  const files = { ca: `${directory}/ca.crt`, cert: `${directory}/server.crt`, key: `${directory}/server.key` };
  const server = new Server();
  onTestFinished(() => server.forceShutdown());
  server.addService(locketService, { FetchAll: (_, respond) => respond(null, { resources: [] }) });
  try {
    const credentials = new RenewableCredentials(loadIdentity(files, 'server'));
    const port = await new Promise((resolve) =>
      server.bindAsync('127.0.0.1:0', credentials, (_, bound) => resolve(bound)),
    );
    const client = { ca: files.ca, cert: `${directory}/client.crt`, key: `${directory}/client.key` };
    const certs = { ...client, serverName: 'localhost' };
    const store = await openStore(`locket://127.0.0.1:${port}`, { certs, onWarning: () => {} });
    await store.fetchAll('lock').finally(() => store.close());
    return true;
  } catch (error) {
    if (error.name !== 'CertificateError' && !error.permanent) throw error;
    return false;
  }
}

describe.skipIf(lacks('openssl'))('certs check agrees with a real connection, with the key and without', () => {
  test.each(CASES)('%s', async (_, differences, roles, reason) => {
    const box = setUp(differences);
    for (const role of BOTH) {
      const works = roles.includes(role);
      const check = async () => {
        const code = await checkCerts(box.path(`${role}/${role}.crt`), { host: ['localhost'] });
        if (!works && code !== 0) expect(print.mock.lastCall[0]).toMatch(reason);
        return code === 0;
      };
      const seen = { role, connection: await connects(box.path(role)), withKey: await check() };
      rmSync(box.path(`${role}/${role}.key`));
      expect({ ...seen, withoutKey: await check() }).toEqual({
        role,
        connection: works,
        withKey: works,
        withoutKey: works,
      });
    }
  });
});
