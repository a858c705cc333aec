/** One line for each entity of a store: its current value, original, conflict and save state. */
export function describeStore(store, show, isOfInterest = (_row) => true) {
  const conflicts = store.conflicts();
  const rows = [...store, ...store.pending().removed].filter(isOfInterest);
  return rows.map(({ id }) => {
    const parts = [show(store.get(id))];
    if (store.isDirty(id)) parts.push(`original ${show(store.original(id))}`);
    const conflict = conflicts.find(({ local, remote }) => (local ?? remote).id === id);
    if (conflict) {
      parts.push(`CONFLICT ${conflict.kind} [${conflict.paths}] base ${show(conflict.original)}`);
    }
    const status = store.saveState?.(id).status ?? 'idle';
    if (status !== 'idle') parts.push(status.toUpperCase());
    return parts.join(', ');
  });
}

/** Returns a function that traces what a tab holds, unless that is as it was last time. */
export function stateTracer(log) {
  const traced = new Map();
  return (name, lines) => {
    const text = lines.join('  |  ') || 'nothing';
    if (traced.get(name) !== text) log.say(`        [${name}] ${text}`);
    traced.set(name, text);
  };
}
