import { statSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certFiles, loadIdentity } from '../../src/tls/identity.ts';
import { AUTHORITY, certificateMaker } from '../support/certificates.ts';
import { locketServer } from '../support/locks.ts';
import { lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';

async function initialised(flags = '') {
  const box = sandbox();
  const certs = (line) => box.run(['certs', ...line.trim().split(' ')], { env: { PATH: '' } });
  expect((await certs(`init ${flags}`)).code).toBe(0);
  return { box, certs };
}

test('init needs no openssl, keeps keys private, and replaces nothing unasked', async () => {
  const { box, certs } = await initialised();
  const modes = () => ['ca', 'server', 'client'].map((name) => statSync(box.path(`certs/${name}.key`)).mode & 0o777);
  const key = box.read('certs/ca.key');
  expect(await certs('init')).toMatchObject({ code: 2, stderr: expect.stringContaining('without --force') });
  expect({ key: box.read('certs/ca.key'), modes: modes() }).toEqual({ key, modes: [0o600, 0o600, 0o600] });
  await box.shell('chmod 644 certs/*.key').done;
  expect((await certs('init --force')).code).toBe(0);
  expect({ sameKey: box.read('certs/ca.key') === key, modes: modes() }).toEqual({
    sameKey: false,
    modes: [0o600, 0o600, 0o600],
  });
});

test('issue takes names, addresses, a usage and days, and check reports them', async () => {
  const { certs } = await initialised();
  await certs('issue peer --host bücher.example,*.example.com --host ::1 --host 127.0.0.2 --usage both --days 10');
  const { code, stdout } = await certs('check certs/peer.crt --host a.example.com,127.0.0.2');
  expect(stdout).toMatch(
    /server and client for xn--bcher-kva.example, \*.example.com, ::1, 127.0.0.2, valid until .* \(only 9 more days\); its key matches/,
  );
  expect(code).toBe(0);
});

test.each([
  ['issue client', 'without --force'],
  ['issue ../x', 'a name is up to'],
  ['issue ca --force', 'the name of the authority'],
  ['issue x --usage server', 'needs at least one --host'],
  ['issue x --host a:80', 'with no port'],
  ['issue x --days 0', 'from 1 to'],
  ['issue x --ca certs/server.crt', 'certs/server.crt is not the certificate of an authority'],
  ['issue x --ca-key certs/client.key', 'certs/client.key is not the key of certs/ca.crt'],
  ['issue x --ca certs/ca.key', 'holds a private key, not a certificate'],
])('%s is refused', async (line, message) => {
  expect(await (await initialised()).certs(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('check finds a foreign chain, a wrong key and a missing name', async () => {
  const { certs } = await initialised('--host a.example');
  await certs('init --out other');
  expect((await certs('check')).code).toBe(0);
  for (const [line, message] of [
    ['check --ca other/ca.crt', 'FAIL certs/client.crt does not lead to an authority in other/ca.crt'],
    ['check certs/client.crt --key other/client.key', 'FAIL other/client.key is not the key of certs/client.crt'],
    ['check --host b.example', 'FAIL certs/server.crt is for a.example, not for b.example'],
  ]) {
    expect(await certs(line)).toMatchObject({ code: 1, stdout: expect.stringContaining(message) });
  }
});

test('issue warns of a certificate that would outlive its authority, and check says when it ends', async () => {
  const { certs } = await initialised();
  expect(await certs('issue brief --days 3000')).toMatchObject({ code: 0, stderr: '' });
  expect(await certs('issue long --days 4000')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(
      /^jann: warning: certs\/long.crt would outlive its authority: "jann CA \w+" expires on/,
    ),
  });
  expect((await certs('check certs/long.crt')).stdout).toMatch(/"jann CA \w+" in its chain is only valid until/);
});

test('an expired certificate is named', async () => {
  const { box } = await initialised('--days 1');
  vi.useFakeTimers({ now: Date.now() + 2 * 86_400_000 });
  onTestFinished(() => vi.useRealTimers());
  expect(() => loadIdentity(certFiles(box.path('certs'), 'client'), 'client')).toThrow(/client.crt expired on \d{4}-/);
});

test('files that were pasted or saved on Windows read like clean ones', async () => {
  const { box, certs } = await initialised();
  box.write('certs/ca.crt', Buffer.from(`\ufeff${box.read('certs/ca.crt').replaceAll('\n', '\r\n')}`, 'utf16le'));
  box.write('certs/client.key', `\ufeffBag Attributes\n${box.read('certs/client.key').replaceAll('\n', ' \n  ')}`);
  expect((await certs('check')).code).toBe(0);
});

describe.skipIf(lacks('openssl'))('with openssl', () => {
  test('our certificates pass its strict verification', async () => {
    const { box } = await initialised();
    const verify = 'openssl verify -x509_strict -CAfile ca.crt';
    expect(
      (
        await box.shell(`cd certs; ${verify} -purpose sslserver server.crt && ${verify} -purpose sslclient client.crt`)
          .done
      ).code,
    ).toBe(0);
  });

  test('issue warns of a name that its authority may not certify', async () => {
    const box = sandbox();
    const extensions = [...AUTHORITY, 'nameConstraints=critical,permitted;DNS:corp.test'];
    certificateMaker(box)('ca', { extensions });
    expect((await box.jann('certs issue a --ca . --days 9 --host a.corp.test')).stderr).toBe('');
    expect((await box.jann('certs issue b --ca . --days 9 --host b.test')).stderr).toContain('subtree violation');
  });

  test.each([
    ['RSA', 'genrsa -traditional -out $1.key 2048'],
    ['EC', 'ecparam -genkey -name secp384r1 -out $1.key'],
  ])("its %s keys work, as a server's and as an intermediate authority's", async (_, generate) => {
    const box = sandbox();
    const made = await box.shell(`
      set -e; mkdir certs; cd certs
      make() { openssl ${generate}; openssl req -x509 -key $1.key -subj "/O=Café, Ltd/CN=$1" -out $1.crt "\${@:2}"; }
      make ca
      make middle -CA ca.crt -CAkey ca.key
      make server -CA middle.crt -CAkey middle.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false
      cat middle.crt >> server.crt
      jann certs issue client --ca middle.crt
      jann certs check . --host 127.0.0.1
      openssl pkey -in client.key -aes128 -passout pass:x -out ../locked.key
    `).done;
    expect(made.code).toBe(0);
    const list = ['lock', 'list', '--certs', 'certs', '--store', (await locketServer(box)).url];
    expect((await box.run(list)).code).toBe(0);
    expect((await box.run([...list, '--key', 'locked.key'])).stderr).toContain(
      'locked.key is protected by a passphrase',
    );
  });
});
