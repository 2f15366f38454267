import { chmodSync, copyFileSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { run } from '../../platforms/packages.ts';
import { AS_PID_1, findProgram } from '../../support/programs.ts';
import { DOCKERFILE, LIBRARIES } from '../install-page.ts';

export const PATH = '/usr/local/bin:/bin';
/** It has no entry in /etc/passwd, and no home. */
export const ARBITRARY_UID = 54321;
export const ENTRYPOINT = JSON.parse(/^ENTRYPOINT (.*)/m.exec(DOCKERFILE)[1]);

const librariesOf = (program) => run('ldd', [program]).match(/\/\S+/g);

/**
 * Makes a root file system with no Node: dash, bash, busybox, and only the libraries that the manual lists. Then it
 * follows the last stage of the manual's Dockerfile, with `checkout` as the first stage's /src.
 * The build is moved, so that nothing can use it where it was made.
 */
export function makeImage(root, checkout) {
  const copy = (from, to = from) => {
    mkdirSync(dirname(join(root, to)), { recursive: true });
    copyFileSync(from, join(root, to));
  };
  for (const path of ['app', 'dev', 'etc', 'opt', 'proc', 'tmp', 'usr/local/bin'])
    mkdirSync(join(root, path), { recursive: true });
  copy(findProgram('dash'), 'bin/sh');
  copy(findProgram('bash'), 'bin/bash');
  copy('/bin/busybox');
  const present = readdirSync(join(root, 'bin'));
  for (const applet of run('/bin/busybox', ['--list']).trim().split('\n'))
    if (!present.includes(applet)) symlinkSync('busybox', join(root, 'bin', applet));
  const forBash = librariesOf(findProgram('bash'));
  const directory = dirname(forBash.find((path) => basename(path) === 'libc.so.6'));
  for (const path of [...forBash, ...LIBRARIES.map((name) => join(directory, name))]) copy(path);
  writeFileSync(join(root, 'etc/passwd'), 'root:x:0:0::/:/bin/sh\napp:x:1234:1234::/nonexistent:/bin/sh\n');
  writeFileSync(join(root, 'etc/group'), 'root:x:0:\napp:x:1234:\n');
  writeFileSync(join(root, 'etc/hosts'), '127.0.0.1 localhost\n');

  const lastStage = DOCKERFILE.split(/^FROM .*/m).at(-1);
  const [, from, to] = /^COPY --from=jann \/src\/(\S+) (\S+)$/m.exec(lastStage);
  run('mv', [join(checkout, from), join(root, to)]);
  run('unshare', [`--root=${root}`, '/bin/sh', '-c', /^RUN (.*)/m.exec(lastStage)[1]], {
    env: { PATH: process.env.PATH },
  });
}

/**
 * The command that runs `argv` in the image, which is read-only. The sandbox is /app, and its tmp is /tmp. Only with
 * `asPid1` is there a PID namespace, whose end would kill what jann had left behind.
 */
export function inImage(root, box, argv, { uid = ARBITRARY_UID, env = {}, asPid1 = false } = {}) {
  mkdirSync(box.path('tmp'), { recursive: true });
  for (const directory of [box.dir, box.path('tmp')]) chmodSync(directory, 0o777);
  const script = `
    root=$1 uid=$2; shift 2
    mount --bind "$root" "$root" && mount -o remount,bind,ro "$root" &&
      mount --rbind /proc "$root/proc" && mount --rbind /dev "$root/dev" &&
      mount --bind . "$root/app" && mount --bind tmp "$root/tmp" &&
      exec unshare --root="$root" --wd=/app --setuid="$uid" --setgid="$uid" /bin/env -i "$@"`;
  const variables = Object.entries({ PATH, JANN_TEST_ID: box.env.JANN_TEST_ID, ...env }).map((pair) => pair.join('='));
  return [
    'unshare',
    '--mount',
    ...(asPid1 ? AS_PID_1 : []),
    'sh',
    '-c',
    script,
    'sh',
    root,
    String(uid),
    ...variables,
    ...argv,
  ];
}
