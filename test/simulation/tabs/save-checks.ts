// The checks on what the store makes of locked rows and lost replies.
import { nameIn, show } from './rows';
import { isStaleRowError } from './saver';

const MOST_RETRIES = 3;

export function noteConflicts({ settings, facts, tabs }) {
  if (!settings.server?.hasRowLocks) return;
  for (const { store } of tabs) {
    for (const conflict of store.conflicts()) facts.of(nameIn(conflict)).wasInConflict = true;
  }
}

/** `stale-not-retried`: a colleague's change to another field does not fail the user's save. */
export function checkStaleRowsWereRetried(world, tab, failures) {
  if (!world.settings.server?.hasRowLocks) return;
  noteConflicts(world);
  for (const { entity, error } of failures) {
    const { wasInConflict, staleAnswers } = world.facts.of(entity.name);
    if (!isStaleRowError(error) || wasInConflict || staleAnswers >= MOST_RETRIES) continue;
    if (tab.store.isDirty(entity.id)) {
      world.log.note(
        'stale-not-retried',
        `${tab.name} gave up on ${show(entity)} with no conflict`,
      );
    }
  }
}

/**
 * `stuck-saving`: with no request under way, nothing counts as being saved.
 * `doubt-not-shown`: a create that the server may have taken is 'unsure' in every tab.
 */
export function checkSaveStates({ settings, facts, tabs, log }) {
  if (!settings.server) return;
  for (const { name, store } of tabs) {
    if (store.saveState().status === 'saving') log.fail('stuck-saving', `${name} is still saving`);
    for (const { creates, mayBeRemoved } of facts.all()) {
      const last = creates.at(-1);
      if (!last?.isLost || mayBeRemoved) continue;
      const { id } = last.row;
      if (!store.has(id) || store.original(id) || store.get(id).id !== id) continue;
      const { status } = store.saveState(id);
      if (status !== 'unsure') {
        log.note('doubt-not-shown', `${last.label} got no reply, and ${name} says '${status}'`);
      }
    }
  }
}
