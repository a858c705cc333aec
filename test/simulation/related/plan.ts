/** A history of orders and their lines, which only `autoSave` ever saves. */
export function planRelated(random, settings) {
  const { hasStorage, hasKeys, tabs } = settings;
  const weights = {
    addOrder: 4,
    addLine: 7,
    edit: random.sometimes(6),
    moveLine: random.sometimes(3),
    removeLine: random.sometimes(2),
    removeOrder: random.sometimes(2),
    wait: 10,
    serve: 6,
    reply: 12,
    refuse: random.sometimes(2, 0.5),
    // Without keys, an unsure create rightly waits for the user.
    lose: hasKeys ? random.sometimes(3) : 0,
    toggleNetwork: hasKeys ? random.sometimes(2, 0.5) : 0,
    work: hasStorage ? 6 : 0,
    reload: hasStorage ? random.sometimes(2) : 0,
    crash: hasStorage ? random.sometimes(2, 0.5) : 0,
  };
  const steps = Array.from({ length: random.between(15, 50) }, () => ({
    type: random.weighted(weights),
    tab: random.below(tabs),
    choice: random.below(60),
    otherChoice: random.below(60),
  }));
  return { settings, steps };
}
