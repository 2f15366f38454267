import { execFileSync } from 'node:child_process';

/** A self-signed key pair from openssl. */
export function selfSigned(box) {
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=dev -keyout key -out cert';
  execFileSync('openssl', args.split(' '), { cwd: box.dir, stdio: 'ignore' });
  return { key: box.read('key'), cert: box.read('cert') };
}
