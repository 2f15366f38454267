import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './packages.ts';

/** Podman's default limits are more than a machine that is itself a container may grant. */
const CONFIGURATION = `
[containers]
default_ulimits = ["nofile=1024:4096", "nproc=4096:4096"]
[engine]
lock_type = "file"
`;

/** A podman that keeps all its state under `directory`. `close` removes its containers and cgroups. */
export function privatePodman(directory) {
  mkdirSync(directory);
  const configuration = join(directory, 'containers.conf');
  writeFileSync(configuration, CONFIGURATION);
  const cgroup = `jann-test-${randomUUID()}`;
  // Its mounts are made in a namespace of their own, so they cannot outlast it. crun would refuse hybrid cgroups.
  const podman = [
    ...['--mount', 'env', `CONTAINERS_CONF=${configuration}`, 'podman'],
    ...['root', 'runroot', 'tmpdir'].map((name) => `--${name}=${join(directory, name)}`),
    ...['--storage-driver=vfs', '--events-backend=none', '--cgroup-manager=cgroupfs', '--runtime=runc'],
  ];
  const runFlags = ['--rm', '--network=none', '--cgroups=no-conmon', `--cgroup-parent=${cgroup}`];
  return {
    start: (box, args) => box.spawn('unshare', [...podman, 'run', ...runFlags, ...args]),
    close() {
      try {
        run('unshare', [...podman, 'rm', '--all', '--force', '--time=0']);
      } finally {
        // Other programs' cgroups come and go during the search.
        run('find', ['/sys/fs/cgroup', '-ignore_readdir_race', '-type', 'd', '-path', `*/${cgroup}*`, '-delete']);
      }
    },
  };
}
