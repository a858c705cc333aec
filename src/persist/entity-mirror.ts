import {
  type Commit,
  type Handle,
  type Observer,
  overlay,
  type PortTransaction,
  type StorePort,
  type Tick,
} from '../store/port';
import type { Codec } from './codec';
import { entityOf, type EntityRecord, recordOf } from './entity-record';
import type { News } from './inbox';
import { Ledger } from './ledger';
import type { Outbox } from './outbox';
import { mergeSiblings, newestOf } from './siblings';

const MOST_WITHDRAWN = 100;

/** Keeps a store's entities and their records in step, in both directions. */
export class EntityMirror<T extends object> implements Observer<T> {
  readonly ledger: Ledger<Handle, EntityRecord<T>>;
  /** Entities that differ from their records. */
  readonly changed = new Set<Handle>();
  /** Why an entity's latest state could not be encoded. */
  readonly unwritable = new Map<Handle, unknown>();

  readonly #port: StorePort<T>;
  readonly #codec: Codec<T>;
  /** False where rows that only a query keeps are stored with that query instead. */
  readonly #keepsListed: boolean;
  /** Reports what cannot be encoded, and returns the error. */
  readonly #refuse: (what: string, cause: unknown) => unknown;
  readonly #evicted = new Set<Handle>();
  readonly #origins = new Map<string, Handle>();
  /** The origins of the latest creates that the user took back. Another tab may just have saved one. */
  readonly #withdrawn: string[] = [];
  #isApplying = false;

  constructor(
    port: StorePort<T>,
    codec: Codec<T>,
    outbox: Outbox,
    keepsListed: boolean,
    refuse: (what: string, cause: unknown) => unknown,
  ) {
    this.#refuse = refuse;
    this.#port = port;
    this.#codec = codec;
    this.#keepsListed = keepsListed;
    this.ledger = new Ledger(outbox, 'entity:');
    this.reset();
  }

  /** Starts from an empty storage. */
  reset(): void {
    const { values, edits } = this.#port.state();
    for (const held of [this.ledger, this.unwritable, this.#origins]) held.clear();
    for (const map of [values, edits]) map.forEach((_, handle) => this.changed.add(handle));
  }

  committed({ before, after }: Commit<T>): void {
    if (!this.#isApplying) {
      before.values.diff(after.values, (handle) => this.changed.add(handle));
      before.edits.diff(after.edits, (handle) => this.changed.add(handle));
    }
    this.#isApplying = false;
  }

  evicted(handle: Handle): void {
    this.changed.add(handle);
    this.#evicted.add(handle);
  }

  /** Turns the changes into records in the outbox. Returns the entities that the server removed. */
  stage(isSkipped: (handle: Handle) => boolean): Handle[] {
    const gone: Handle[] = [];
    for (const handle of this.changed) {
      const isRelease =
        this.#evicted.has(handle) && !this.#port.current(handle) && !this.#port.edit(handle);
      if (!this.#port.original(handle) && !isRelease) gone.push(handle);
      this.unwritable.delete(handle);
      // Once a row has a record it keeps one, as other tabs would take its loss for a removal.
      if (this.ledger.recordsOf(handle).length || !isSkipped(handle)) {
        this.#record(handle, isRelease);
      }
    }
    this.changed.clear();
    this.#evicted.clear();
    return gone;
  }

  /** Takes in the news, inside a commit and right after `stage`. Returns the entities that it named. */
  apply(
    tx: PortTransaction<T>,
    { put, remove, release, since }: News<EntityRecord<T>>,
  ): Set<Handle> {
    const { ledger } = this;
    const named = new Set<Handle>();
    this.#isApplying = true;
    // Saved records first, so that one under a temporary id finds the entity that it has become.
    const saved = new Set(put.map(([, { original, origin }]) => original && origin));
    saved.delete(undefined);
    const isSwapped = ([, record]: (typeof put)[number]): boolean =>
      !record.original && saved.has(record.origin);
    for (const [key, record] of [
      ...put.filter((each) => !isSwapped(each)),
      ...put.filter(isSwapped),
    ]) {
      const handle = this.#handleFor(tx, record);
      // A row that was skipped may be newer than the other tab's, so it takes part as a record.
      if (since === undefined && !ledger.recordsOf(handle).length) this.#record(handle, false);
      ledger.add(handle, key, record);
      this.#noteOrigin(handle, [], record);
      named.add(handle);
    }
    for (const key of release) {
      const handle = ledger.delete(key);
      if (handle !== undefined && !ledger.recordsOf(handle).length && this.#isNeeded(handle)) {
        this.changed.add(handle);
      }
    }
    for (const key of remove) {
      const handle = ledger.delete(key);
      if (handle !== undefined) named.add(handle);
    }
    for (const handle of named) if (!this.unwritable.has(handle)) this.#follow(tx, handle, since);
    return named;
  }

  #record(handle: Handle, isRelease: boolean): void {
    const previous = this.ledger.recordsOf(handle);
    let record = recordOf(this.#port, handle, previous);
    for (const { origin, original } of record ? [] : previous) {
      if (origin && !original && this.#withdrawn.push(origin) > MOST_WITHDRAWN) {
        this.#withdrawn.shift();
      }
    }
    if (record && !record.edit && !record.direct && !this.#keepsListed) record = undefined;
    try {
      this.ledger.replace(handle, record && { record, text: this.#codec.encode(record) }, {
        isRelease,
        isSaved: !!record && !record.edit && previous.some(({ original }) => !original),
        isEssential: [record, ...previous].some((each) => each?.edit),
      });
      this.#noteOrigin(handle, previous, record);
    } catch (error) {
      const name = this.#port.keying.describe(entityOf(record as EntityRecord<T>));
      this.unwritable.set(handle, this.#refuse(name, error));
    }
  }

  #isNeeded(handle: Handle): boolean {
    const port = this.#port;
    return port.retainersOf(handle) > 0 || port.facts(handle).isDirect || !!port.edit(handle);
  }

  #noteOrigin(
    handle: Handle,
    previous: readonly EntityRecord<T>[],
    record: EntityRecord<T> | undefined,
  ): void {
    for (const { origin } of previous) if (origin) this.#origins.delete(origin);
    if (record?.origin) this.#origins.set(record.origin, handle);
  }

  #handleFor(tx: PortTransaction<T>, record: EntityRecord<T>): Handle {
    const port = this.#port;
    const { keying } = port;
    const key = keying.keyOf(entityOf(record));
    const born = record.origin === undefined ? undefined : this.#origins.get(record.origin);
    if (born === undefined || !port.keysOf(born).length) return tx.register(key);
    const copy = port.findKey(key);
    if (record.original && copy !== born) {
      // Another tab saved the entity, and it came back with its real id.
      this.ledger.move(copy, born);
      tx.swapIdentity(born, key);
    }
    return born;
  }

  /** Makes the store show what the entity's records say. */
  #follow(tx: PortTransaction<T>, handle: Handle, since: Tick | undefined): void {
    const port = this.#port;
    const records = this.ledger.recordsOf(handle);
    const newest = records.length ? newestOf(port, records) : undefined;
    const held = port.original(handle);
    let original = newest?.original;
    if (since !== undefined) {
      if (!held) original = port.withNewer(handle, original, since);
      else if (port.facts(handle).fetchedAt !== undefined) original = held;
      else {
        original = records.reduce(
          (row, each) => (each.original ? overlay(each.original, row) : row),
          held,
        );
      }
      if (records.length > 1 || original !== newest?.original || newest?.isMigrated) {
        this.changed.add(handle);
      }
    }
    const before = port.current(handle);
    let edit = mergeSiblings(port, tx, handle, records, port.rules.share(held, original));
    edit = { ...edit, current: port.rules.share(before, edit.current) };
    const withdrawal = original ? this.#withdrawn.indexOf(newest?.origin ?? '') : -1;
    if (withdrawal >= 0) {
      this.#withdrawn.splice(withdrawal, 1);
      this.changed.add(handle);
      edit = { original, current: undefined };
    }

    if (port.state().saves.get(handle)?.status === 'saving') {
      // Until the reply, the server's word has to wait its turn. The other tab's edit does not.
      if (!port.rules.same(held, original)) tx.applyRow(handle, original);
      edit = {
        original: port.original(handle),
        current: edit.current,
        conflict: port.edit(handle)?.conflict,
      };
    } else if (!port.rules.same(held, original)) {
      tx.setFacts([handle], {
        receivedAt: newest?.at ?? 0,
        ...(!held && newest?.whole && { fetchedAt: newest.at, isWhole: true }),
      });
      if (since === undefined) tx.defer(() => tx.markNewest(handle));
    }
    tx.write(handle, edit);
    if (before !== port.current(handle)) {
      tx.log({ by: 'outside', handle, before, after: port.current(handle) });
    }
    if (records.some(({ direct }) => direct)) tx.setFacts([handle], { isDirect: true });
  }
}
