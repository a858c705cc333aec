import {
  type Frame,
  type Handle,
  HandleMap,
  type Row,
  rowsOf,
  type State,
  type StorePort,
} from '../../store/port';

/** Lets local edits decide whether a row is in a list. */
export interface LocalRule<T> {
  readonly includes: (row: T) => boolean;
  /** Rows that were saved after the list was asked for, of which it can know nothing. */
  readonly saved: ReadonlyMap<Handle, unknown>;
}

/** One list of handles, shown with the store's current values. */
export class RowList<T extends object> {
  readonly handles: readonly Handle[];
  readonly #store: StorePort<T>;
  readonly #members = new HandleMap<T>();
  #ranks: Map<Handle, number> | undefined;
  #frame: Frame<T> | undefined;
  #serials = '';
  #rule: LocalRule<T> | undefined;
  #seen: State<T> | undefined;

  constructor(store: StorePort<T>, handles: readonly Handle[]) {
    this.#store = store;
    this.handles = handles;
  }

  has(handle: Handle): boolean {
    return this.#rankOf(handle) !== undefined;
  }

  /** The store's state is kept only while watched, or many idle lists would each pin an old one. */
  frame(rule: LocalRule<T> | undefined, isWatched: boolean): Frame<T> {
    const state = this.#store.state();
    const serials = `${state.values.serial} ${rule && state.edits.serial}`;
    if (serials !== this.#serials || rule?.includes !== this.#rule?.includes) {
      this.#catchUp(state, rule);
    }
    this.#rule = rule;
    this.#serials = serials;
    this.#seen = isWatched ? state : undefined;
    const members = this.#members.version();
    if (this.#frame?.members !== members) {
      this.#frame = { members, order: this.#order, rows: () => this.#rows(members) };
    }
    return this.#frame;
  }

  #catchUp({ values, edits }: State<T>, rule: LocalRule<T> | undefined): void {
    const members = this.#members;
    const seen = this.#seen;
    const refresh = (handle: Handle, isListed = this.has(handle)): void => {
      const value = values.get(handle);
      const isLocal = rule && value && (edits.get(handle) ?? rule.saved.has(handle));
      members.set(handle, (isLocal ? rule.includes(value) : isListed) ? value : undefined);
    };
    if (seen && Math.abs(seen.values.size - values.size) < this.handles.length) {
      seen.values.diff(values, (handle) => refresh(handle));
      if (rule) seen.edits.diff(edits, (handle) => refresh(handle));
      if (rule?.includes === this.#rule?.includes) return;
    } else {
      for (const handle of this.handles) refresh(handle, true);
      if (rule ?? this.#rule) members.version().forEach((_, handle) => refresh(handle));
    }
    const saved = (rule ?? this.#rule)?.saved;
    for (const map of saved ? [edits, saved] : []) {
      map.forEach((_: unknown, handle: Handle) => refresh(handle));
    }
  }

  #rankOf(handle: Handle): number | undefined {
    this.#ranks ??= new Map(this.handles.map((listed, rank) => [listed, rank]));
    return this.#ranks.get(handle);
  }

  // Rows that joined locally come last, in the store's order.
  readonly #order = (a: Row<T>, b: Row<T>): number =>
    (this.#rankOf(a.handle) ?? this.handles.length + a.handle) -
    (this.#rankOf(b.handle) ?? this.handles.length + b.handle);

  #rows(members: Frame<T>['members']): Row<T>[] {
    const rows: Row<T>[] = [];
    for (const handle of this.handles) {
      const value = members.get(handle);
      if (value) rows.push({ handle, value });
    }
    if (rows.length === members.size) return rows;
    return rows.concat(rowsOf(members).filter(({ handle }) => !this.has(handle)));
  }
}
