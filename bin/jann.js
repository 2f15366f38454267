#!/usr/bin/env node
// CommonJS, because starting Node's ES module loader would add a fifth to jann's start-up.
require('../dist/cli/boot.cjs');
