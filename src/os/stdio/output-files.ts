import { fstatSync, type Stats } from 'node:fs';

let ofForeground: readonly string[] = [];

/** Tells a file from all others, whatever path it is reached by. */
export const fileId = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

/** The ids of the files that our stdout and stderr are redirected to. Under `--detach`, also the foreground half's. */
export function outputFiles(): string[] {
  const own = [1, 2].flatMap((fd) => {
    try {
      const stats = fstatSync(fd);
      return stats.isFile() ? [fileId(stats)] : [];
    } catch {
      return [];
    }
  });
  return [...own, ...ofForeground];
}

export function noteForegroundOutputFiles(ids: readonly string[]): void {
  ofForeground = ids;
}
