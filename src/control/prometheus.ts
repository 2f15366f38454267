export interface Metric {
  readonly name: string;
  readonly help: string;
  readonly type: 'gauge' | 'counter';
  /** A sample with no value is left out. */
  readonly samples: readonly { readonly labels?: Record<string, string>; readonly value: number | undefined }[];
}

/** Prometheus's text format. */
export function formatMetrics(metrics: readonly Metric[]): string {
  return metrics
    .flatMap(({ name, help, type, samples }) => [
      `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`,
      ...samples.map(({ labels, value }) => (value === undefined ? '' : `${name}${formatLabels(labels)} ${value}\n`)),
    ])
    .join('');
}

function formatLabels(labels: Record<string, string> = {}): string {
  const pairs = Object.entries(labels).map(
    ([key, text]) => `${key}="${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}
