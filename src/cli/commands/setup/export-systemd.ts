import { basename, dirname, resolve } from 'node:path';
import { DEFAULT_STOP_TIMEOUT_MS } from '../../../command/spec.ts';
import type { ForemanOptions } from '../../../manifest/formats/foreman-options.ts';
import { longestStop } from '../../../manifest/order/longest-stop.ts';
import { formatDuration } from '../../../util/units.ts';
import { installedCommand } from '../../boot/launcher.ts';
import { CliError } from '../../errors.ts';
import { print, say } from '../../print.ts';
import { type DotenvFlag, type Opened, openManifest, warningsOf } from '../../target/open-manifest.ts';
import { type OverrideFlag, overrideNotices } from '../../target/overrides.ts';

interface ExportFlags extends DotenvFlag, OverrideFlag {
  readonly file?: string | undefined;
  readonly user?: string | undefined;
}

/** Beyond the members' own timeouts: for releasing locks, and for the last of the output. */
const STOP_MARGIN_MS = 10_000;
const HOUR_MS = 3_600_000;

export async function exportSystemd(flags: ExportFlags, foreman: ForemanOptions): Promise<number> {
  const { file, user, dotenv, override } = flags;
  if (user !== undefined && !/^\w[\w.-]*$/.test(user)) throw new CliError(`"${user}" is not the name of a user`);
  const manifest = await openManifest(file, { ...foreman, dotenv, override });
  // process-compose's files work from the caller's directory, and `-f` keeps their usual override from being found.
  const compose = manifest.spec.format === 'process-compose' ? manifest.spec : undefined;
  const directory = compose?.directory ?? (manifest.foreman ? process.cwd() : dirname(manifest.path));
  const command = [...installedCommand(), ...argumentsFor(manifest, compose?.overrides ?? override)];
  if (dotenv === false) command.push('--no-dotenv');
  if (/[\x00-\x1f]|[\\\s]$/.test(directory))
    throw new CliError('a unit cannot name this directory: it has a control character, or ends oddly');
  await say(...overrideNotices(manifest), ...warningsOf(manifest));
  const stopMs = longestStop(manifest.root, DEFAULT_STOP_TIMEOUT_MS);
  if (stopMs > HOUR_MS)
    await say(`\`systemctl stop\` may take ${formatDuration(stopMs)}; give the members shorter stop timeouts`);
  await print(
    [
      '[Unit]',
      `Description=${withoutSpecifiers(basename(directory))} (jann)`,
      'After=network-online.target',
      'Wants=network-online.target',
      '',
      '[Service]',
      'Type=exec',
      ...(user ? [`User=${user}`] : []),
      `WorkingDirectory=${withoutSpecifiers(directory)}`,
      ...(process.env.PATH ? [`Environment=${quoted(`PATH=${process.env.PATH}`)}`] : []),
      `ExecStart=${command.map((word) => quoted(word).replaceAll('$', '$$$$')).join(' ')}`,
      '# SIGTERM goes to jann alone, which stops the members in order.',
      'KillMode=mixed',
      `TimeoutStopSec=${Math.ceil((stopMs + STOP_MARGIN_MS) / 1000)}`,
      'SuccessExitStatus=143',
      'Restart=on-failure',
      'RestartSec=5',
      'RestartPreventExitStatus=2',
      '',
      '[Install]',
      'WantedBy=multi-user.target',
      '',
    ].join('\n'),
  );
  return 0;
}

function argumentsFor({ path, foreman }: Opened, overrides: readonly string[] = []): string[] {
  if (!foreman) return ['up', '-f', path, ...overrides.flatMap((file) => ['--override', resolve(file)])];
  const { root, env, formation, port, timeout } = foreman;
  const flags = {
    '-d': root && resolve(root),
    '-e': env?.join(','),
    '-m': formation && [...formation].map((pair) => pair.join('=')).join(','),
    '-p': port?.toString(),
    '-t': timeout === undefined ? undefined : `${timeout}ms`,
  };
  // The journal has the time already.
  return [
    'start',
    '-f',
    path,
    '--no-timestamp',
    ...Object.entries(flags).flatMap(([flag, value]) => (value ? [flag, value] : [])),
  ];
}

function withoutSpecifiers(text: string): string {
  return text.replaceAll('%', '%%');
}

function quoted(word: string): string {
  const escaped = withoutSpecifiers(word).replace(
    /["\\\x00-\x1f]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return /^[\w/.,=:@+-]+$/.test(word) ? word : `"${escaped}"`;
}
