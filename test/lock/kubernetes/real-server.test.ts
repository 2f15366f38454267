import { describe } from 'vitest';
import { lacks, skipping } from '../../support/programs.ts';
import { realApiServer } from './real-server.ts';
import { worksOnApiServer } from './suite.ts';

const { JANN_TEST_APISERVER } = process.env;
const absent = JANN_TEST_APISERVER
  ? lacks('etcd')
  : skipping("JANN_TEST_APISERVER does not name Kubernetes' apiextensions-apiserver");

describe.skipIf(absent)('with a real API server', () => {
  worksOnApiServer(realApiServer(JANN_TEST_APISERVER));
});
