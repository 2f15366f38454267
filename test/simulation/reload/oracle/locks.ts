/** Nothing runs without the claims that the manifest in force gives it, and none is given back too early, or kept. */
import { counterpart } from './manifests.ts';

export function noteClaim(history, fact) {
  const { name, key, owner, call, outcome } = fact;
  if (!history.claims.has(owner)) history.claims.set(owner, { key, name });
  const claim = history.claims.get(owner);
  if (call === 'release') {
    claim.released = true;
    checkKept(history, claim);
    const left = history.living.find(({ claims }) => claims.includes(claim));
    history.check(!left, 'lock', `${key} was given back while ${left?.member.name} ran`);
  } else if (outcome === 'won') Object.assign(claim, { renewedAt: fact.sentAt, token: claim.token ?? fact.token });
  else if (outcome === 'refused') {
    const member = history.tree.get(name);
    claim.lost = claim.renewedAt !== undefined;
    const mayGiveUp = member?.keys[fact.claim]?.wait !== undefined;
    if (member && (claim.lost || mayGiveUp)) history.addEnd(member, fact, [75]);
  }
}

/** A group that a reload keeps, and that has a service before and after it, holds on to its claims. */
function checkKept({ reloading, tree, ends, lastStop, prompts, isStoreTroubled, check }, { name, key, renewedAt }) {
  const group = tree.get(name);
  const isCalm = ends.length === 0 && !lastStop && !isStoreTroubled && !prompts.some(({ stop }) => stop);
  if (!reloading || !group || !isCalm || renewedAt === undefined || reloading.restarts.has(name)) return;
  const hasService = group.members.some(({ kind, autostart }) => kind === 'run' && autostart);
  check(!hasService || !counterpart(group, reloading.next), 'lock', `${name} gave ${key} back during a reload`);
}

/** The claims that cover a command that is starting. The root's cover the command after `--` too. */
export function claimsAtSpawn(history, member, { token }) {
  const { tree } = history;
  const claimants = member === tree.command ? [tree.root].filter(({ keys }) => !keys.schedule) : member.path;
  const held = (name, { key }) => {
    const claim = [...history.claims.values()].findLast(
      (one) => one.key === key && (one.name === name || key !== 'shared') && one.renewedAt >= 0 && !one.released,
    );
    history.check(claim, 'lock', `${member.name} started without ${key}`);
    return claim;
  };
  const [locks, presences] = ['lock', 'presence'].map((type) =>
    claimants.flatMap(({ name, keys }) => (keys[type] ? held(name, keys[type]) : [])),
  );
  history.check(token === locks[0]?.token?.toString(), 'token', `${member.name} got the token ${token}`);
  return [...locks, ...presences];
}

export function checkClaimsReleased(history) {
  for (const { key, renewedAt, released, lost } of history.claims.values())
    history.check(renewedAt === undefined || released || lost, 'lock', `${key} was never given back`);
}
