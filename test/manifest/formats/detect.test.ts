import { expect, test } from 'vitest';
import { formatOf } from '../../../src/manifest/formats/detect.ts';

test.each([
  ['dev.yaml', '"processes":\n  a: {}', 'process-compose'],
  ['dev.yaml', 'extends: base.yaml\nenvironment: [A=1]', 'process-compose'],
  ['dev.json', '{\n  "processes": {}\n}', 'process-compose'],
  ['process-compose.ci.yml', '', 'process-compose'],
  ['web.conf', '[program:web]', 'supervisord'],
  ['supervisor.ini', '', 'supervisord'],
  ['jann.yaml', 'processes: {}', 'jann'],
  ['dev.yaml', 'extends: base.yaml\nrun: x', 'jann'],
  ['dev.yaml', 'run: x\nenv:\n  processes: 4', 'jann'],
  ['dev.json', '{ "run": "x", "env": { "processes": "4" } }', 'jann'],
  ['dev.yaml', 'null', 'jann'],
])('%s with %j is read as %s', (name, text, format) => {
  expect(formatOf(`/project/${name}`, text)).toBe(format);
});
