const WEIGHTS = {
  edit: 7,
  add: 2,
  remove: 2,
  revert: 1,
  resolve: 1,
  save: 4,
  refetch: 2,
  list: 1,
  receive: 1,
  deliver: 14,
  lose: 1,
};

/** A history of two people, each with a store of their own and no storage. */
export function planClients(random) {
  return {
    settings: {
      hasVersions: random.chance(0.5),
      repliesWithRows: random.chance(0.5),
      hasPushes: random.chance(0.5),
    },
    steps: Array.from({ length: random.between(1, 70) }, () => ({
      type: random.weighted(WEIGHTS),
      client: random.below(2),
      choice: random.below(24),
      variant: random.below(12),
    })),
  };
}
