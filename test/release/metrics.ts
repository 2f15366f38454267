/** What a text in Prometheus's format lacks of `pinned`, which gives each metric's type and values of its labels. */
export function missingMetrics(text, pinned) {
  const lines = text.split('\n');
  return Object.entries(pinned).flatMap(([metric, { is: type, ...labels }]) => {
    const samples = lines.filter((line) => /^\w*/.exec(line)[0] === metric);
    if (samples.length === 0 || !lines.includes(`# TYPE ${metric} ${type}`)) return `the ${type} ${metric}`;
    return Object.entries(labels)
      .flatMap(([label, values]) => [values].flat().map((value) => `${label}="${value}"`))
      .filter((pair) => !samples.some((sample) => sample.split(/[{,}]/).includes(pair)))
      .map((pair) => `${metric}{${pair}}`);
  });
}
