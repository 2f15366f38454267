import { getSystemErrorMap } from 'node:util';

/** What was thrown, as an `Error`. Anything else is wrapped, and kept as the cause. */
export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown });
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** An error in plain words: "connection refused" for ECONNREFUSED. */
export function plainReason(error: unknown): string {
  if (error instanceof AggregateError) return plainReason(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  const known = 'errno' in error && typeof error.errno === 'number' ? getSystemErrorMap().get(error.errno) : undefined;
  return known?.[1] ?? error.message;
}
