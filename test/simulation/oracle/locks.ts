/** Nothing runs without its lock. The leases are worked out from the store's log. */
import { addEnd, addOrder, isUndisturbed } from './ends.ts';
import { excuseTicks } from './schedules.ts';

export function noteClaim(history, fact) {
  const { name, claim: type, owner, outcome, time, sentAt } = fact;
  const member = history.tree.get(name);
  if (member.claims[type]?.owner !== owner) {
    if (fact.call === 'release') return;
    member.claims[type] = { owner, since: sentAt };
    history.lapse(fact, (end) => end.member === member && end.ofClaim === type);
  }
  const claim = Object.assign(member.claims[type], { triedAt: time });
  if (fact.call === 'release') {
    claim.released = true;
    const left = coveredRuns(history, member)[0];
    history.check(!left, 'lock', `the ${type} of ${name} was given back while ${left?.member.name} ran`);
    return;
  }
  if (outcome !== 'error') claim.outcome = outcome;
  claim.token ??= fact.token;
  // An attempt that got no answer is given back, and the same owner then tries again.
  if (outcome === 'won' && claim.renewedAt === undefined) claim.released = false;
  if (outcome === 'won') claim.renewedAt = sentAt;
  else if (claim.renewedAt === undefined) {
    if (outcome === 'refused') history.reached.add('a member waited for its lock');
    if (time < claim.since + (member.keys[type].wait ?? (member.keys.schedule ? 0 : Infinity))) return;
    // A tick whose lock is held is skipped, but one whose presence is held is a run that fails.
    if (type === 'presence') excuseTicks(history, member);
    addEnd(history, {
      member,
      fact,
      failed: true,
      codes: [75, 1],
      ofClaim: type,
      early: true,
      excused: excuseOfClaim(member),
    });
  } else if (outcome === 'refused' && type === 'lock' && !claim.lost) lose(history, member, fact, true);
}

/** A failed claim may or may not be the caller's alone, if the task is being run again by name. */
function excuseOfClaim({ all }) {
  return all.every(({ isRerun }) => isRerun === false) ? false : undefined;
}

function lose(history, member, fact, certain) {
  const scope = coverOf(history, member);
  const busy = history.presentIn(scope).some(({ working }) => working);
  const excused = member.run?.excused === false || !member.isCommand ? excuseOfClaim(member) : undefined;
  const end = { member, fact, failed: true, codes: [75], ofClaim: 'lock', excused };
  member.claims.lock.lost = fact;
  addEnd(history, { ...end, certain: certain && busy && isUndisturbed(history, member) });
  const order = {
    scope,
    why: `${member.name} has lost its lock`,
    fact,
    binding: certain && scope === member,
    atOnce: true,
  };
  addOrder(history, order);
  if (busy) history.reached.add(certain ? 'a lock was stolen' : 'a lease ran out');
}

/** A claim on the root covers the command after `--` too. */
function coverOf({ tree }, member) {
  return member === tree.root && tree.command && !member.keys.schedule ? tree.top : member;
}

function coveredRuns(history, member) {
  return history.presentIn(coverOf(history, member)).filter(({ hasProcess }) => hasProcess);
}

function lapseOf({ claims, keys }) {
  return claims.lock?.renewedAt + (keys.lock.ttl * 2) / 3;
}

function lockedMembers(history) {
  history.locked ??= history.tree.top.all.filter(({ keys }) => keys.lock);
  return history.locked;
}

export function noteLapsedLeases(history) {
  for (const member of lockedMembers(history)) {
    const { lock } = member.claims;
    if (lock && !lock.lost && !lock.released && history.now >= lapseOf(member))
      lose(history, member, { index: history.index, time: lapseOf(member) }, false);
  }
}

/** The nodes whose claims cover `member`. */
function claimantsOf({ tree }, member) {
  return member === tree.command && !tree.root.keys.schedule ? [tree.root] : member.path;
}

export function checkClaimsAtSpawn(history, member) {
  for (const around of claimantsOf(history, member)) {
    for (const type of ['lock', 'presence'].filter((key) => around.keys[key])) {
      const { renewedAt, released, lost } = around.claims[type] ?? {};
      const held = renewedAt !== undefined && !released && (!lost || lost.time === history.now);
      history.check(held, 'lock', `${member.name} started without the ${type} of ${around.name}`);
    }
  }
}

/** A command has the token of the present win of its innermost lock, and that is never below the one before. */
export function checkToken(history, member, { token }) {
  const locked = claimantsOf(history, member).filter(({ keys }) => keys.lock);
  const innermost = locked.find((outer) => !locked.some((inner) => inner !== outer && outer.contains(inner)));
  const due = innermost?.claims.lock.token;
  history.check(token === due?.toString(), 'token', `${member.name} got the token ${token}, and not ${due}`);
  history.check(!(due < member.token), 'token', `the token of ${member.name} fell from ${member.token} to ${due}`);
  if (due > member.token) history.reached.add('a token rose');
  member.token = due;
}

/** A stop command, a teardown or a probe starts only while nobody else can hold a lock that covers it. */
export function checkHelper(history, { member }, { role, token }) {
  for (const { name, keys, claims } of claimantsOf(history, member).filter(({ keys }) => keys.lock)) {
    const { outcome, renewedAt, released } = claims.lock;
    const killTime = renewedAt + keys.lock.ttl - Math.max(keys.lock.ttl / 10, 250);
    const exclusive = outcome !== 'refused' && !released && history.now <= killTime;
    history.check(exclusive, 'lock', `the ${role} command of ${member.name} started on the lapsed lease of ${name}`);
  }
  history.check(token === member.token?.toString(), 'token', `the ${role} command of ${member.name} got ${token}`);
}

/** At the end of a run, every claim that was still held has been offered back. */
export function checkClaimsReleased(history) {
  for (const { name, claims } of history.tree.top.all) {
    for (const [type, { renewedAt, released, outcome }] of Object.entries(claims))
      history.check(renewedAt === undefined || released || outcome === 'refused', 'lock', `${name} kept its ${type}`);
  }
}

/** With the supervisor idle: a lost lock is being acted on, and nothing is left when another owner could start. */
export function checkLeases(history) {
  for (const member of lockedMembers(history)) {
    const { renewedAt, lost } = member.claims.lock ?? {};
    const left = coveredRuns(history, member);
    if (left.length === 0) continue;
    const { name } = left[0].member;
    history.check(history.now < renewedAt + member.keys.lock.ttl, 'lock', `${name} has outlived its lease`);
    const ignored = lost?.time < history.now && !left.some(({ asked }) => asked) && !history.waitsForStore(member);
    history.check(!ignored, 'lock', `${name} runs on, although ${member.name} has lost its lock`);
  }
}
