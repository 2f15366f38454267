import { describe, expect, test } from 'vitest';
import { lacks, skipping } from '../../support/programs.ts';
import { realApiServer } from './real-server.ts';
import { asPod } from './settings.ts';
import { worksOnApiServer } from './suite.ts';

const { JANN_TEST_APISERVER } = process.env;
const absent = JANN_TEST_APISERVER ? lacks('etcd') : skipping('JANN_TEST_APISERVER does not name a kube-apiserver');

describe.skipIf(absent)('with a real API server', () => {
  const fresh = realApiServer(JANN_TEST_APISERVER);
  worksOnApiServer(fresh);

  test("a pod's service account has the documented role in its own namespace, and no other", async () => {
    const { url, namespace, serviceAccountToken } = await fresh();
    const box = asPod(url);
    box.write('account/token', await serviceAccountToken());
    box.write('account/namespace', namespace);
    expect(await box.jann('lock run k --store kubernetes:// -- printenv JANN_LOCK_TOKEN')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^\d+\n$/),
      stderr: '',
    });
    expect(await box.jann('lock run k --store kubernetes://default -- true')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('jann needs a role'),
    });
  });
});
