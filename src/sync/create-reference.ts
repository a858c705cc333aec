import { demand } from '../errors';
import type { Store } from '../store';
import { type Handle, portOf, type PortTransaction, type State } from '../store/port';
import { follow } from './follow';
import { Link, linksOf } from './link';
import { isHeldBack, obstacleToChild, obstacleToParent } from './obstacles';
import type { AnyPort } from './stores';
import { planWaves } from './waves';

/** What `createReference` returns. */
export interface Reference {
  /** Ends it. The entities stay as they are. */
  dispose(): void;
}

/**
 * Says that a field of the children holds a parent's ref, null, or an array of refs. The field then
 * follows when a parent's temporary id is swapped, and no child is sent before its parent is saved.
 */
export function createReference<C extends object, P extends object>(
  children: Store<C>,
  field: keyof NoInfer<C> & string,
  parents: Store<P>,
): Reference {
  const child = portOf<object>(children);
  const parent = portOf<object>(parents);
  demand(typeof field === 'string', 'createReference takes the name of a field', field);
  child.checkOpen();
  parent.checkOpen();

  const link = new Link(child, field, parent);
  const stops = [observeChildren(link), observeParents(link), ...joinSaves(link)];
  for (const port of [child, parent]) {
    linksOf(port).add(link);
    stops.push(() => linksOf(port).delete(link), port.notifier.onEnd(dispose));
  }
  function dispose(): void {
    for (const stop of stops.splice(0)) stop();
  }

  const pending: Handle[] = [];
  child.state().edits.forEach((_, handle) => pending.push(handle));
  if (pending.length) {
    child.transact((tx) => pending.forEach((handle) => refresh(link, tx, handle)));
  }
  return Object.freeze({ dispose });
}

function joinSaves(link: Link): (() => void)[] {
  const { child, parent } = link;
  const orderWithinStore = (handles: readonly Handle[]): Handle[][] =>
    planWaves(new Map([[child, handles]])).map((wave) => wave.get(child) ?? []);
  return [
    child.joinSaves({
      prepare: () => parent.whenReady('restoring'),
      obstacle: (handle, scope) => obstacleToChild(link, handle, scope),
      ...(child === parent && { order: orderWithinStore }),
    }),
    parent.joinSaves({
      prepare: () => child.whenReady('restoring'),
      obstacle: (handle, scope) => obstacleToParent(link, handle, scope),
    }),
  ];
}

/** A child that is written with a swapped id gets the real one in the same commit. */
function observeChildren(link: Link): () => void {
  const { child, parent } = link;
  const formerParents: unknown[][] = [];
  return child.observe({
    amend(before) {
      const touched = touchedSince(child, before);
      if (!touched.size) return;
      child.transact((tx) =>
        touched.forEach((handle) => formerParents.push(refresh(link, tx, handle))),
      );

      const held = formerParents
        .splice(0)
        .flat()
        .map((key) => link.parentOf(key))
        .filter((handle) => isHeldBack(parent, handle));
      const freed = [...new Set(held)].filter(
        (handle) => !parent.current(handle) && !obstacleToParent(link, handle, {}),
      );
      if (freed.length) {
        writeAlong(child, parent, (tx) => freed.forEach((handle) => release(tx, handle)));
      }
    },
    // The transaction may have been rolled back, or amended by another reference.
    committed: ({ before }) => touchedSince(child, before).forEach((handle) => link.index(handle)),
  });
}

/** The children follow before anyone hears of the parent's new id. */
function observeParents(link: Link): () => void {
  const { child, parent } = link;
  const renamed = new Set<Handle>();
  return parent.observe({
    renamed: (handle) => renamed.add(handle),
    amend(before) {
      const { edits } = parent.state();
      before.edits.diff(edits, (handle, was, is) => {
        const isPending = (edit: typeof was): boolean => !!edit && !edit.original;
        if (isPending(was) !== isPending(is)) renamed.add(handle);
      });
      // A child's own identity may follow, and so rename a parent of this very store.
      while (renamed.size) {
        const children = [...renamed].flatMap((handle) => link.childrenOf(handle));
        renamed.clear();
        if (!children.length) break;
        writeAlong(parent, child, (tx) => children.forEach((handle) => refresh(link, tx, handle)));
      }
    },
  });
}

/** Returns the keys that the child named before. */
function refresh(link: Link, tx: PortTransaction<object>, handle: Handle): unknown[] {
  const wasWaiting = link.markedKeysOf(handle).length > 0;
  follow(link, tx, handle);
  if (wasWaiting && !link.markedKeysOf(handle).length && isHeldBack(link.child, handle)) {
    release(tx, handle);
  }
  return link.index(handle);
}

/** What held the entity back is gone, so it no longer counts as failed. */
function release(tx: PortTransaction<object>, handle: Handle): void {
  tx.changeSave(handle, { status: 'idle', error: undefined });
}

function touchedSince(port: AnyPort, before: State<object>): Set<Handle> {
  const { edits, saves } = port.state();
  const touched = new Set<Handle>();
  before.edits.diff(edits, (handle) => touched.add(handle));
  before.saves.diff(saves, (handle) => touched.add(handle));
  return touched;
}

/** Writes to `other` from inside a transaction of `writing`, and notifies for both after that. */
function writeAlong(
  writing: AnyPort,
  other: AnyPort,
  writes: (tx: PortTransaction<object>) => void,
): void {
  if (!other.isWriting()) writing.notifier.post(other.notifier.pause());
  other.transact(writes);
}
