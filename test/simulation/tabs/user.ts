// What the user does in a tab. A step whose row the tab does not show is skipped.
import { pick } from '../random';
import { noteResolution } from './conflicts';
import { show } from './rows';
import { checkStaleRowsWereRetried } from './save-checks';
import { saverFor } from './saver';
import { act } from './wishes';

const shownRow = (tab, { name, choice }) => pick(tab.rowsNamed(name), choice);

export const userSteps = {
  edit(world, tab, step) {
    const row = shownRow(tab, step);
    if (!row) return;
    const value = world.newValue('x');
    return act(world, tab, 'edit', `update(${row.name}#${row.id}, ${step.field} = ${value})`, () =>
      tab.store.update(row.id, { [step.field]: value }),
    );
  },

  add(world, tab, { name }) {
    const row = {
      id: world.newTemporaryId(),
      name,
      a: world.newValue('x'),
      b: world.newValue('x'),
    };
    return act(world, tab, 'add', `add(${show(row)})`, () => tab.store.add(row));
  },

  remove(world, tab, step) {
    const row = shownRow(tab, step);
    if (!row) return;
    return act(world, tab, 'remove', `remove(${row.name}#${row.id})`, () =>
      tab.store.remove(row.id),
    );
  },

  revert(world, tab, step) {
    const { store } = tab;
    const row =
      shownRow(tab, step) ?? store.pending().removed.find(({ name }) => name === step.name);
    if (!row || !store.isDirty(row.id)) return;
    const fields = step.choice % 3 === 0 ? [step.field] : undefined;
    const text = `revert(${row.name}#${row.id}${fields ? `, [${fields}]` : ''})`;
    return act(world, tab, 'revert', text, () => store.revert(row.id, fields));
  },

  undo(world, tab) {
    if (tab.history.canUndo) return act(world, tab, 'undo', 'undo()', () => tab.history.undo());
  },

  resolve(world, tab, { field, choice }) {
    const conflict = pick(tab.store.conflicts(), choice);
    if (conflict) return resolve(world, tab, conflict, field === 'a' ? 'local' : 'remote');
  },

  save,

  refetch: (_world, tab) => tab.refetch(),
};

export function resolve(world, tab, conflict, side) {
  const row = conflict.local ?? conflict.remote;
  noteResolution(world, conflict, side);
  return act(world, tab, 'resolve', `resolve(${show(row)}, ${side}) of ${conflict.kind}`, () =>
    tab.store.resolve(row, side),
  );
}

/** `threw`: a save rejects with nothing but `SAVE_FAILED`. */
export function save(world, tab) {
  const { log } = world;
  const judge = (error) => {
    if (error.code !== 'SAVE_FAILED') return log.fail('threw', error.stack);
    log.say(`  ${tab.name}'s save() rejects: ${error.message}`);
    checkStaleRowsWereRetried(world, tab, error.failures);
  };
  return tab.run(() => {
    log.say(`${tab.name}: save()`);
    tab.savesUnderWay++;
    tab.store
      .save(saverFor(world, tab))
      .catch(judge)
      .finally(() => tab.savesUnderWay--);
  });
}
