import type { ManifestNode } from '../manifest.ts';
import { checkNeeds } from '../order/check-needs.ts';
import { findLoops, type NeedProblem } from '../order/loops.ts';
import { about } from '../schema/issues.ts';
import { MOST_PROBLEMS, type Problem } from '../source/problem.ts';
import { isMapping } from '../source/written.ts';
import { locate } from './inputs.ts';
import type { Pass } from './pass.ts';

/** What is wrong with the `needs` and `autostart` of the tree that `pass` has read, each with its place. */
export function checkOrder(pass: Pass, root: ManifestNode): Problem[] {
  const { spec } = pass.inputs;
  const atRoot = (key: string, message: string): Problem => locate(spec, spec.root, about([key], message));
  const problems = [
    ...(root.needs.length > 0 ? [atRoot('needs', 'the root has nothing outside it to wait for')] : []),
    ...(root.autostart ? [] : [atRoot('autostart', 'the root always starts; put this on its members')]),
  ];
  if (!pass.hasNeeds) return problems;

  const wrong = checkNeeds(root, (name) => pass.incomplete || pass.declarations.has(name));
  // In a tree with other problems, such as a name used twice, a loop may not be real.
  const isSound = wrong.length + problems.length + pass.problems.length === 0;
  return [
    ...problems,
    ...(isSound ? findLoops(root) : wrong).slice(0, MOST_PROBLEMS).flatMap((problem) => placed(pass, problem)),
  ];
}

/** A node with no declaration has no valid name, which has been reported. */
function placed({ inputs, declarations }: Pass, { node, need, message }: NeedProblem): Problem[] {
  const spec = declarations.get(node)?.spec;
  if (!spec) return [];
  const written = spec.value.needs;
  const path = ['needs', Array.isArray(written) ? written.indexOf(need) : need];
  return [
    locate(inputs.spec, spec, { path, message: `needs: ${message}`, ...(isMapping(written) && { part: 'key' }) }),
  ];
}
