import { execFileSync } from 'node:child_process';

/** A self-signed key pair from openssl. */
export function selfSigned(box) {
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=dev -keyout key -out cert';
  execFileSync('openssl', args.split(' '), { cwd: box.dir, stdio: 'ignore' });
  return { key: box.read('key'), cert: box.read('cert') };
}

export const AUTHORITY = ['basicConstraints=critical,CA:true', 'keyUsage=keyCertSign'];
export const LOOPBACK = 'subjectAltName=IP:127.0.0.1,DNS:localhost';
export const DAY = 86_400_000;

const CONFIG = `[ca]
default_ca=own
[own]
database=index
serial=serial
new_certs_dir=.
unique_subject=no
policy=any
[any]
commonName=supplied
`;

/**
 * Returns a function that has openssl write NAME.crt and NAME.key in `box`. `by` names the issuer, and without it the
 * certificate signs itself. `from` and `until` are milliseconds from now.
 */
export function certificateMaker(box) {
  for (const [name, text] of Object.entries({ config: CONFIG, index: '', serial: '01\n' }))
    box.write(`ssl/${name}`, text);
  const openssl = (...words) => execFileSync('openssl', words.flat(), { cwd: box.path('ssl'), stdio: 'pipe' });
  const date = (offset) => new Date(Date.now() + offset).toISOString().replace(/[-:T]|\.\d+/g, '');
  return (name, options = {}) => {
    const {
      by,
      extensions = [],
      key = 'P-256',
      digest = 'sha256',
      cn = name,
      from = -9 * DAY,
      until = 90 * DAY,
    } = options;
    const newKey = /^(rsa|ed)/.test(key) ? [key] : ['ec', '-pkeyopt', `ec_paramgen_curve:${key}`];
    box.write('ssl/extensions', ['subjectKeyIdentifier=hash', ...extensions].join('\n'));
    openssl(
      'req -new -nodes -out request -newkey'.split(' '),
      newKey,
      '-keyout',
      `../${name}.key`,
      '-subj',
      `/CN=${cn}`,
    );
    openssl(
      'ca -batch -notext -config config -in request -extfile extensions'.split(' '),
      by ? ['-cert', `../${by}.crt`] : '-selfsign',
      ['-keyfile', `../${by ?? name}.key`, '-md', digest, '-out', `../${name}.crt`],
      ['-startdate', date(from), '-enddate', date(until)],
    );
  };
}

/** Writes the files `sources`, one after another, to `target`. */
export const concatenate = (box, target, ...sources) => box.write(target, sources.map(box.read).join(''));
