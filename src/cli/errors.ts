import { ManifestError, type Problem } from '../manifest/source/problem.ts';
import { printable } from '../output/text.ts';
import { toError } from '../util/errors.ts';
import { missingPackage } from '../util/optional-package.ts';
import { withoutPasswords } from '../util/passwords.ts';
import { sourceStack } from './boot/source-stack.ts';

/** A failure that the user can fix. It is printed without a stack trace. */
export class CliError extends Error {
  readonly exitCode: number;

  /** The default exit code means bad usage or input. */
  constructor(message: string, exitCode = 2) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Exit codes by the error's name. `instanceof` would make every command load these errors' modules. */
const EXIT_CODES: Record<string, number> = { CertificateError: 2, InvalidClaimError: 2, StoreError: 1, LockError: 75 };
const MOST_SHOWN = 50;
const EXCERPT_WIDTH = 120;

/** What to print for an error that ended a command, and the code to exit with. */
export function explainError(error: unknown): { text: string; exitCode: number } {
  if (error instanceof ManifestError) return { text: formatProblems(error), exitCode: 2 };
  const exitCode = exitCodeOf(toError(error));
  if (exitCode !== undefined) return { text: `jann: ${withoutPasswords(toError(error).message)}\n`, exitCode };
  const missing = missingPackage(error);
  if (missing) return { text: `jann: ${missing}\n`, exitCode: 2 };
  return { text: `jann: internal error: ${sourceStack(error)}\n`, exitCode: 1 };
}

function exitCodeOf(error: Error): number | undefined {
  if (error instanceof CliError) return error.exitCode;
  // A running tree refuses a bad request or an unknown name with these statuses.
  if (error.name === 'ControlError') return 'status' in error && (error.status === 400 || error.status === 404) ? 2 : 1;
  return EXIT_CODES[error.name];
}

function formatProblems({ problems, incomplete }: ManifestError): string {
  const shown = problems.slice(0, MOST_SHOWN).map(formatProblem).join('');
  const rest = problems.length - MOST_SHOWN;
  if (rest > 0) return `${shown}and ${incomplete ? 'at least ' : ''}${rest} more problems\n`;
  return incomplete ? `${shown}and there may be more problems\n` : shown;
}

function formatProblem({ file, line, column = 1, message, excerpt, excerptColumn = 1 }: Problem): string {
  if (line === undefined) return `jann: ${printable(message)}\n`;
  const heading = `${printable(`${file}:${line}:${column}: ${message}`)}\n`;
  if (!excerpt?.trim()) return heading;
  const caret = column - excerptColumn;
  const from = Math.max(0, caret + 1 - EXCERPT_WIDTH + 20);
  const shown = excerpt.replace(/[\x00-\x1f\x7f-\x9f]/g, ' ').slice(from, from + EXCERPT_WIDTH);
  const gutter = ' '.repeat(String(line).length);
  return `${heading}  ${line} | ${shown}\n  ${gutter} | ${' '.repeat(caret - from)}^\n`;
}
