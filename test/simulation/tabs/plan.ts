import { FIELDS } from './rows';

/** The steps that the user takes, as opposed to the network, the server and the browser. */
export const USER_STEPS = new Set([
  'edit',
  'add',
  'remove',
  'revert',
  'undo',
  'resolve',
  'save',
  'reload',
]);

/**
 * The settings and steps of one history. `pace` says what may race:
 * - `calm`: storage and tabs settle after every step. Only the network is slow and out of order.
 * - `human`: they settle before each act of the user, but race with replies and pushes.
 * - `race`: nothing settles by itself, so the user acts in two tabs within one write.
 */
export function planTabs(random, overrides) {
  const settings = {
    pace: 'calm',
    tabs: random.between(2, 3),
    hasStorage: true,
    hasWebLocks: true,
    hasVersions: random.chance(0.3),
    hasPushes: random.chance(0.5),
    ...overrides,
  };
  const weights = weigh(random, settings);
  const names = ['r1', 'r2'];
  const steps = Array.from({ length: random.between(25, 79) }, () => {
    const step = {
      type: random.weighted(weights),
      tab: random.below(settings.tabs),
      name: random.chance(0.4) ? names.at(-1) : random.oneOf(names),
      field: random.oneOf(FIELDS),
      choice: random.below(60),
    };
    if (step.type === 'add' || step.type === 'colleagueAdds') {
      step.name = `n${names.length - 1}`;
      names.push(step.name);
    }
    return step;
  });
  return { settings, steps };
}

function weigh(random, { pace, hasStorage, hasPushes, server, disk }) {
  const colleague = random.sometimes(4);
  const weights = {
    edit: 10,
    add: random.sometimes(4),
    remove: random.sometimes(3),
    revert: random.sometimes(2, 0.5),
    undo: random.sometimes(2, 0.5),
    resolve: random.sometimes(2),
    save: 7,
    refetch: random.sometimes(4),
    colleagueEdits: (colleague * 4) / 6,
    colleagueAdds: colleague / 6,
    colleagueRemoves: colleague / 6,
    push: hasPushes ? 7 : 0,
    serve: 10,
    reply: 10,
    refuse: random.sometimes(1, 0.5),
    lose: server ? random.sometimes(4) : random.sometimes(1, 0.2),
  };
  if (!hasStorage) return weights;
  return {
    ...weights,
    reload: random.sometimes(2),
    crash: random.sometimes(1.5, 0.5),
    work: { calm: 0, human: 12, race: 25 }[pace],
    settle: { calm: 0, human: 2, race: 5 }[pace],
    toggleDisk: disk === 'failing' ? 3 : 0,
    loadBulk: disk === 'bulk' ? 5 : 0,
  };
}
