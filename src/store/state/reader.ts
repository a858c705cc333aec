import { type ChangeSet, noChanges, noteChange } from '../../collections/change-set';
import type { Edit } from '../merge/conflict';
import { Rules } from '../merge/rules';
import type { State } from './commit';
import { checkNesting, freezeEntity, isProduction } from './freeze';
import { type Handle, HandleMap, type Version } from './handle-map';
import type { SaveInFlight } from './in-flight';
import { Keying, type Subject } from './keying';
import { Observers } from './observers';
import type { StoreOptions } from './options';
import { NO_HANDLE, Registry, type RegistryView } from './registry';
import type { SaveRecord } from './save-record';
import { Ticks } from './ticks';

/** The writable data of one store. Only its `Transaction` is given this type. */
export interface StoreData<T extends object> {
  readonly options: StoreOptions<T>;
  readonly keying: Keying<T>;
  readonly rules: Rules<T>;
  readonly registry: Registry;
  readonly ticks: Ticks;
  readonly observers: Observers<T>;
  readonly values: HandleMap<T>;
  readonly edits: HandleMap<Edit<T>>;
  readonly hiddenOriginals: HandleMap<T>;
  readonly saves: HandleMap<SaveRecord<T>>;
  readonly inFlight: Map<Handle, SaveInFlight<T>>;
}

export function createStoreData<T extends object>(options: StoreOptions<T>): StoreData<T> {
  const keying = new Keying(options?.identity);
  return {
    options,
    keying,
    rules: new Rules(options),
    registry: new Registry(keying.strategy),
    ticks: new Ticks(),
    observers: new Observers(),
    values: new HandleMap(),
    edits: new HandleMap(),
    hiddenOriginals: new HandleMap(),
    saves: new HandleMap(),
    inFlight: new Map(),
  };
}

/** Reads a store as it is now, with the writes of an open transaction. */
export class Reader<T extends object> {
  readonly options: StoreOptions<T>;
  readonly keying: Keying<T>;
  readonly rules: Rules<T>;
  readonly registry: RegistryView;
  readonly ticks: Ticks;
  readonly observers: Observers<T>;
  readonly values: Version<T>;
  readonly edits: Version<Edit<T>>;
  readonly saves: Version<SaveRecord<T>>;
  readonly inFlight: Map<Handle, SaveInFlight<T>>;
  readonly freezes: boolean;
  readonly #data: StoreData<T>;

  constructor(data: StoreData<T>) {
    this.#data = data;
    this.options = data.options;
    this.keying = data.keying;
    this.rules = data.rules;
    this.registry = data.registry;
    this.ticks = data.ticks;
    this.observers = data.observers;
    this.values = data.values;
    this.edits = data.edits;
    this.saves = data.saves;
    this.inFlight = data.inFlight;
    const { freeze = !isProduction() } = data.options;
    this.freezes = freeze;
  }

  /** A version of everything, which later writes leave as it is. */
  state(): State<T> {
    const { values, edits, hiddenOriginals, saves } = this.#data;
    return {
      values: values.version(),
      edits: edits.version(),
      hiddenOriginals: hiddenOriginals.version(),
      saves: saves.version(),
    };
  }

  find(ref: unknown): Handle {
    return ref == null ? NO_HANDLE : this.registry.resolve(this.keying.keyOfRef(ref));
  }

  handleOf(entity: T): Handle {
    return this.registry.resolve(this.keying.keyOf(entity));
  }

  current(handle: Handle): T | undefined {
    return this.values.get(handle);
  }

  original(handle: Handle): T | undefined {
    const edit = this.edits.get(handle);
    if (edit) return edit.original;
    return this.#data.hiddenOriginals.get(handle) ?? this.values.get(handle);
  }

  /** Both sides of an entity, whether it is dirty or not. */
  sides(handle: Handle): Edit<T> {
    const original = this.original(handle);
    return this.edits.get(handle) ?? { original, current: original };
  }

  /** Checks an entity that is about to be kept, and freezes it if this store freezes at all. */
  prepare(entity: T, subject: Subject): void {
    if (this.freezes) freezeEntity(entity, subject);
    else checkNesting(entity, subject);
  }

  /** Freezes a result that many will share, if this store freezes at all. */
  seal<V>(value: V): V {
    return this.freezes ? Object.freeze(value) : value;
  }

  sealChanges(changes: ChangeSet<T>): ChangeSet<T> {
    if (this.freezes) Object.values(changes).forEach(Object.freeze);
    return this.seal(changes);
  }

  changesBetween(from: Version<T>, to: Version<T>): ChangeSet<T> {
    const changes = noChanges<T>();
    if (!from.size) return this.sealChanges({ ...changes, added: to.toArray() });
    from.diff(to, (_, before, after) => noteChange(changes, before, after));
    return this.sealChanges(changes);
  }
}
