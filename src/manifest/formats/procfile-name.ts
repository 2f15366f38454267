import { basename } from 'node:path';

export function isProcfile(path: string): boolean {
  return /procfile/i.test(basename(path)) && !/\.(ya?ml|json)$/i.test(path);
}
