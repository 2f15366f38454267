import { restoreLaunchEnvironment } from './launcher.ts';
import { holdSignals } from './signal-inbox.ts';
import { mapUncaughtErrors } from './source-stack.ts';

if (process.platform === 'win32') {
  console.error('jann: Windows has no process groups or signals; run jann under WSL (https://aka.ms/wsl)');
  process.exit(2);
}

if (process.versions.bun) {
  console.error(
    'jann: Bun is not supported, since jann relies on how Node handles signals and children; run it with Node 20.19 or later',
  );
  process.exit(2);
}

// This comes before anything else loads, because the kernel drops signals that PID 1 has no handler for.
holdSignals();
mapUncaughtErrors();
restoreLaunchEnvironment();
void import('../program.ts').then(({ main }) => main(process.argv.slice(2)));
