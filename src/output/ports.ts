type Port = number | string;

/** A command's ports in words: `port 80`, and then `admin port 81` for each that has a name. */
export function portNotes({
  port,
  ports,
}: {
  port?: Port | undefined;
  ports?: Readonly<Record<string, Port>> | undefined;
}): string[] {
  const named = Object.entries(ports ?? {}).map(([label, number]) => `${label} port ${number}`);
  return port ? [`port ${port}`, ...named] : named;
}
