import { planClients } from './clients/plan';
import { playClients } from './clients/play';
import { planRelated } from './related/plan';
import { playRelated } from './related/play';
import { planTabs } from './tabs/plan';
import { playTabs } from './tabs/play';

const CONFLICT_KINDS = ['both-modified', 'both-added', 'removed-locally', 'removed-remotely'];

const anyPace = (random) => random.oneOf(['calm', 'human', 'race']);

/** The answer to each kind of conflict: always one side, or a mix that sometimes asks. */
function anyPolicy(random) {
  const sides = random.oneOf([['local'], ['remote'], ['local', 'remote', 'ask']]);
  return Object.fromEntries(CONFLICT_KINDS.map((kind) => [kind, random.oneOf(sides)]));
}

const anyServer = (random) => ({
  hasShortReplies: random.chance(0.4),
  normalises: random.chance(0.4),
  hasRowLocks: random.chance(0.4),
  hasKeys: random.chance(0.6),
});

const tabs = (share, settingsFrom) => ({
  share,
  plan: (random) => planTabs(random, settingsFrom(random)),
  play: playTabs,
});

/** One tab with no storage, against a server that has this trait and perhaps others. */
const serverWith = (share, trait) =>
  tabs(share, (random) => ({
    tabs: 1,
    hasStorage: false,
    server: { ...(random.chance(0.5) && anyServer(random)), [trait]: true },
  }));

const related = (share, settingsFrom) => ({
  share,
  plan: (random) => planRelated(random, settingsFrom(random)),
  play: playRelated,
});

/** The kinds of history. `share` says how many of each 200 seeds in a row a profile gets. */
export const PROFILES = {
  clients: { share: 40, plan: planClients, play: playClients },

  'one-tab': tabs(15, (random) => ({ tabs: 1, pace: anyPace(random) })),
  calm: tabs(6, () => ({ pace: 'calm' })),
  human: tabs(8, () => ({ pace: 'human' })),
  race: tabs(14, () => ({ pace: 'race' })),
  'full-disk': tabs(6, () => ({ disk: 'failing' })),
  'slow-disk': tabs(4, (random) => ({ disk: 'slow', pace: random.oneOf(['human', 'race']) })),
  bulk: tabs(1, (random) => ({ disk: 'bulk', tabs: random.between(1, 2), pace: 'human' })),
  'no-web-locks': tabs(4, (random) => ({ hasWebLocks: false, pace: anyPace(random) })),
  policies: tabs(8, (random) => ({
    policy: anyPolicy(random),
    tabs: random.between(1, 3),
    pace: anyPace(random),
  })),

  'short-replies': serverWith(15, 'hasShortReplies'),
  normalised: serverWith(15, 'normalises'),
  'row-locks': serverWith(15, 'hasRowLocks'),
  keys: serverWith(15, 'hasKeys'),
  'server-tabs': tabs(10, (random) => ({
    server: anyServer(random),
    tabs: random.between(1, 3),
    pace: anyPace(random),
  })),

  related: related(18, (random) => ({ tabs: 1, hasKeys: random.chance(0.5) })),
  'related-tabs': related(6, (random) => ({
    tabs: random.between(1, 2),
    hasStorage: true,
    hasKeys: true,
  })),
};
