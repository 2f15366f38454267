import { holdSignals } from './signal-inbox.ts';

if (process.platform === 'win32') {
  console.error('jann: Windows has no process groups or signals; run jann under WSL (https://aka.ms/wsl)');
  process.exit(2);
}

// This comes before anything else loads, because the kernel drops signals that PID 1 has no handler for.
holdSignals();
void import('../program.ts').then(({ main }) => main(process.argv.slice(2)));
