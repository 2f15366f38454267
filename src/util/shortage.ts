import { errorCode } from './errors.ts';

const SHORTAGES = new Set(['EMFILE', 'ENFILE', 'EAGAIN', 'ENOMEM', 'ENOBUFS']);

/** Whether a call failed for want of descriptors, processes or memory, so that it may work later. */
export function isShortage(error: unknown): boolean {
  if (error instanceof AggregateError) return error.errors.some(isShortage);
  return SHORTAGES.has(errorCode(error) ?? '') || (error instanceof Error && isShortage(error.cause));
}
