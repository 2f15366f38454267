/** A scenario's node and all below it. */
export function nodesOf(node) {
  return [node, ...(node.members ?? []).flatMap(nodesOf)];
}

export function isCommand({ kind }) {
  return kind === 'run' || kind === 'task';
}

/** The names under which a command's processes run at first. */
export function instancesOf({ name, replicas }) {
  return replicas === undefined ? [name] : Array.from({ length: replicas }, (_, index) => `${name}.${index + 1}`);
}
