import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodeFromWheel, npmInstall, run } from './packages.ts';
import { unpackRelocations } from './packed-relocations.ts';

const LOADER = 'ld-musl-x86_64.so.1';

/** Paths inside the root. */
export const IN_ROOT = {
  node: '/usr/local/bin/node',
  jann: '/opt/node_modules/jann/bin/jann.js',
  PATH: '/opt/node_modules/.bin:/usr/local/bin:/bin',
  work: '/work',
};

/** Makes a root file system like Alpine's under `directory`: musl, busybox, Node and jann, and no other program. */
export function makeMuslRoot(directory, tarball) {
  const root = join(directory, 'root');
  const at = (...path) => join(root, ...path);
  for (const path of ['bin', 'dev', 'etc', 'lib', 'proc', 'sys', 'tmp', 'usr/bin', 'usr/local/bin', IN_ROOT.work])
    mkdirSync(at(path), { recursive: true });

  copyFileSync('/bin/busybox', at('bin/busybox'));
  const applets = run('/bin/busybox', ['--list']).trim().split('\n');
  for (const applet of applets) if (applet !== 'busybox') symlinkSync('busybox', at('bin', applet));
  symlinkSync('/bin/busybox', at('usr/bin/env'));
  copyFileSync(join('/lib', LOADER), at('lib', LOADER));
  symlinkSync(LOADER, at('lib/libc.musl-x86_64.so.1'));
  writeFileSync(at('etc/passwd'), 'root:x:0:0::/:/bin/sh\n');
  writeFileSync(at('etc/group'), 'root:x:0:\n');
  writeFileSync(at('etc/hosts'), '127.0.0.1 localhost\n');

  const { node, libraries } = nodeFromWheel(join(directory, 'wheel'), 'musllinux_1_2_x86_64');
  renameSync(node, at(IN_ROOT.node));
  for (const name of readdirSync(libraries)) {
    writeFileSync(at('lib', name), unpackRelocations(readFileSync(join(libraries, name))));
    // The wheel puts a hash in their names. Native packages ask for the usual ones, such as libstdc++.so.6.
    symlinkSync(name, at('lib', name.replace(/-\w+(\.so\.\d+).*/, '$1')));
  }
  npmInstall(at('opt'), '--libc=musl', '--ignore-scripts', tarball);
  return root;
}
