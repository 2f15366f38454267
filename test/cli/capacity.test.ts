import { totalmem } from 'node:os';
import { expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { project } from '../support/sandbox.ts';

const GiB = 1024 ** 3;
const capacityOf = async (box, flags = '') => JSON.parse((await box.jann(`capacity --json ${flags}`.trim())).stdout);

test('a job is admitted when its whole reservation fits, in the order of arrival; one that never can is refused', async () => {
  const box = project('name: jobs\ndynamic: { memory: 8GiB, disk: 1GB, max: 5 }');
  const run = await box.start(['up', '--health', '0']).ready();
  const submit = (name, flags) =>
    box.start(['submit', 'jobs', '--name', name, ...flags.split(' '), '--', 'sh', '-c', until(name)]);
  const stateOf = async (name) => (await box.members())[name]?.state;
  await submit('first', '--memory 5GiB --disk 400MB').done;
  const big = submit('big', '--memory 6GiB');
  await expect.poll(() => stateOf('big')).toBe('pending');
  const small = submit('small', '--memory 1GiB');
  await expect.poll(() => stateOf('small')).toBe('pending');
  expect(await submit('huge', '--disk 2GB').done).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('huge can never fit'),
  });

  const { memory, disk, slots, freeChunks, hosts } = await capacityOf(box, '--chunk 200MB');
  expect(memory).toMatchObject({ total: 8 * GiB, allocated: 5 * GiB, remaining: 3 * GiB });
  expect([memory.used > 0, memory.used < GiB, disk.remaining, hosts[0].queued]).toEqual([true, true, 6e8, 2]);
  expect([slots, freeChunks]).toEqual([
    { total: 5, allocated: 1, remaining: 4, used: 1 },
    { memory: 0, disk: 0 },
  ]);
  const metrics = await (await fetch(`${/http:\S+/.exec(run.stderr)[0]}/metrics`)).text();
  expect(metrics).toContain(`jann_capacity_memory_bytes{group="jobs",kind="remaining"} ${3 * GiB}\n`);
  expect(metrics).not.toContain('name="first"');

  box.write('first');
  await Promise.all([big.done, small.done]);
  expect(run.stderr).toMatch(/big started[\s\S]*small started/);
});

test('auto is no more than the machine has', async () => {
  const box = project('dynamic: { memory: auto, disk: auto }');
  await box.start().ready();
  const { memory, disk } = await capacityOf(box);
  expect([memory.total > 0, memory.total <= totalmem(), disk.total >= disk.used, disk.used > 0]).toEqual([
    true,
    true,
    true,
    true,
  ]);
});

test('three hosts are summed, and a dead one drops out', async () => {
  const box = project(
    'name: cell\npresence: { key: "cell-${N}", ttl: 3s, store: "sqlite:fleet.db" }\ndynamic: { memory: 16GiB }',
  );
  const runs = await Promise.all(
    ['1', '2', '3'].map((N) => box.start(['up', '--instance', N], { env: { N } }).ready()),
  );
  for (const [index, size] of [12, 12, 2].entries())
    await box.jann(`submit cell --instance ${index + 1} --memory ${size}GiB -- sleep 300`);
  await box.jann('lock claim stranger --presence --ttl 1h --store sqlite:fleet.db --value {"memory":1}');
  const fleet = '--store sqlite:fleet.db --chunk 4GiB';
  const figures = async () => {
    const { hosts, memory, freeChunks } = await capacityOf(box, fleet);
    return [hosts.map(({ name }) => name).join(' '), memory.remaining / GiB, freeChunks.memory];
  };

  await expect.poll(figures).toEqual(['cell-1 cell-2 cell-3', 22, 5]);
  const { code, stdout } = await box.jann(`capacity ${fleet} --min-headroom 35% --min-chunks 5`);
  expect(stdout).toMatch(
    /^cell-1 +memory +█{15}░{5} +12GiB +4GiB +16GiB .* 1$[\s\S]*^total +memory .* 26GiB +22GiB +48GiB/m,
  );
  expect([code, stdout]).toEqual([0, expect.stringContaining('if cell-1 were lost, the rest could take its load')]);

  await runs[2].stop('SIGKILL');
  await expect.poll(figures).toEqual(['cell-1 cell-2', 8, 2]);
  expect(await box.jann(`capacity ${fleet} --min-headroom 35%`)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('could not take its load'),
    stderr: 'jann: the headroom is 25%, less than 35%\n',
  });
  expect((await box.jann(`capacity ${fleet} --min-chunks 3`)).code).toBe(1);
  expect((await box.jann('capacity --store sqlite:empty.db --min-headroom 1%')).code).toBe(1);
});
