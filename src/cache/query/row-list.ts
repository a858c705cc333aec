import { DenseList } from '../../collections/dense-list';
import {
  type Frame,
  type Handle,
  HandleMap,
  type Row,
  rowsOf,
  type State,
  type StorePort,
} from '../../store/port';
import { Ranks } from './ranks';

/** Lets edits, and rows that are newer than a list, decide whether a row is in it. */
export interface LocalRule<T> {
  readonly includes: (row: T) => boolean;
  /** Rows that changed after the list was asked for, of which it can know nothing. */
  readonly changed: ReadonlyMap<Handle, unknown>;
}

/** Up to this length, reading every row again is cheaper than following the store's changes. */
const SHORT = 1000;

/** One list of handles, shown with the store's current values. Call `catchUp` before reading. */
export class RowList<T extends object> {
  readonly #store: StorePort<T>;
  #handles: readonly Handle[];
  /** The handles again, once a long list has made them its own to add to. */
  #growing: Handle[] | undefined;
  #ranks: Ranks | undefined;

  /** By rank. Undefined for a row that is hidden or gone. */
  #values: (T | undefined)[] = [];
  #shownCount = 0;
  /** Rows that the rule lets in although they are not listed. They come last, in the store's order. */
  #unlisted: Map<Handle, T> | undefined;

  // What the values were last read from.
  #serials = '';
  #includes: LocalRule<T>['includes'] | undefined;
  #seen: State<T> | undefined;

  // Each of these is made when it is first asked for.
  #items: readonly T[] | undefined;
  #shownValues: DenseList<T> | undefined;
  #members: HandleMap<T> | undefined;
  #order: Frame<T>['order'] | undefined;
  #frame: Frame<T> | undefined;

  constructor(store: StorePort<T>, handles: readonly Handle[]) {
    this.#store = store;
    this.#handles = handles;
  }

  /** While the list is short, this is another array after each change. */
  get handles(): readonly Handle[] {
    return this.#handles;
  }

  get isLong(): boolean {
    return this.#handles.length > SHORT;
  }

  has(handle: Handle): boolean {
    return this.#rankOf(handle) !== undefined;
  }

  /** Takes handles that are not listed yet. */
  append(added: readonly Handle[]): void {
    const handles = this.#growing ?? [...this.#handles];
    for (const handle of added) {
      this.#ranks?.set(handle, handles.length);
      handles.push(handle);
      if (!this.#unlisted?.has(handle)) continue;
      this.#show(handle, undefined, undefined);
      // The row moves although it has not changed.
      this.#order = undefined;
    }
    this.#handles = handles;
    if (this.isLong) this.#growing = handles;
    this.#serials = '';
  }

  /** For when the rule has changed its mind about a state that may have been read already. */
  readAgain(): void {
    if (this.#serials !== serialsOf(this.#store.state(), true)) return;
    this.#serials = '';
    this.#seen = undefined;
  }

  catchUp(rule: LocalRule<T> | undefined, isWatched: boolean): this {
    const state = this.#store.state();
    const serials = serialsOf(state, !!rule);
    const isSameRule = rule?.includes === this.#includes;
    if (serials === this.#serials && isSameRule) return this;

    const seen = isSameRule ? this.#seen : undefined;
    // Dropped first, so that after an `includes` that throws everything is read again.
    this.#seen = undefined;
    this.#serials = '';
    this.#read(state, seen, rule);
    this.#serials = serials;
    this.#includes = rule?.includes;
    // Only where it saves work, or many idle lists would each keep an old state alive.
    if (this.isLong || (rule && isWatched)) this.#seen = state;
    return this;
  }

  /** The same array until a shown row changes. */
  items(): readonly T[] {
    if (this.#items) return this.#items;
    const items = this.#listedItems();
    for (const [, value] of [...(this.#unlisted ?? [])].sort(([a], [b]) => a - b)) {
      items.push(value);
    }
    this.#items = this.#store.source.seal(items);
    return this.#items;
  }

  frame(): Frame<T> {
    this.#members ??= this.#gatherMembers();
    this.#order ??= (a, b) => this.#placeOf(a) - this.#placeOf(b);
    const members = this.#members.version();
    if (this.#frame?.members !== members || this.#frame.order !== this.#order) {
      this.#frame = { members, order: this.#order, rows: () => this.#rowsIn(members) };
    }
    return this.#frame;
  }

  #listedItems(): T[] {
    if (this.#shownCount === this.#values.length) return this.#values.slice() as T[];
    if (!this.isLong) return this.#values.filter((value) => !!value);
    this.#shownValues ??= new DenseList((visit) => this.#values.forEach(visit));
    return this.#shownValues.toArray();
  }

  #read(state: State<T>, seen: State<T> | undefined, rule: LocalRule<T> | undefined): void {
    const { values, edits } = state;
    const readRow = (handle: Handle, rank: number | undefined): void => {
      const value = values.get(handle);
      const isForRule = rule && value && (edits.get(handle) ?? rule.changed.has(handle));
      const isIn = isForRule ? rule.includes(value) : rank !== undefined;
      this.#show(handle, rank, isIn ? value : undefined);
    };
    const readAny = (handle: Handle): void => readRow(handle, this.#rankOf(handle));

    const handles = this.#handles;
    const costOfAll = handles.length + (rule ? edits.size + rule.changed.size : 0);
    const followsChanges = seen && Math.abs(seen.values.size - values.size) <= costOfAll;
    // Rows that were appended have not been read at all.
    let firstUnread = followsChanges ? this.#values.length : 0;
    if (!rule && !this.#values.length && !this.#unlisted && !this.#members) {
      this.#readFirstTime(values);
      firstUnread = handles.length;
    }
    for (let rank = firstUnread; rank < handles.length; rank++) readRow(handles[rank], rank);

    if (followsChanges) {
      seen.values.diff(values, readAny);
      if (rule) seen.edits.diff(edits, readAny);
      return;
    }
    this.#unlisted?.forEach((_, handle) => readAny(handle));
    if (!rule) return;
    edits.forEach((_, handle) => readAny(handle));
    rule.changed.forEach((_, handle) => readAny(handle));
  }

  /** With nothing to compare or to keep up, this never has to fetch a row from memory. */
  #readFirstTime(values: State<T>['values']): void {
    const handles = this.#handles;
    this.#values = new Array<T | undefined>(handles.length);
    for (let rank = 0; rank < handles.length; rank++) {
      const value = values.get(handles[rank]);
      this.#values[rank] = value;
      if (value !== undefined) this.#shownCount++;
    }
    if (this.#shownCount) this.#items = undefined;
  }

  #show(handle: Handle, rank: number | undefined, value: T | undefined): void {
    const shown = rank === undefined ? this.#unlisted?.get(handle) : this.#values[rank];
    if (rank !== undefined) this.#values[rank] = value;
    if (shown === value) return;

    if (rank === undefined) {
      this.#unlisted ??= new Map();
      if (value) this.#unlisted.set(handle, value);
      else this.#unlisted.delete(handle);
    } else if (!shown) {
      this.#shownCount++;
    } else if (!value) {
      this.#shownCount--;
    }
    if (rank !== undefined) this.#shownValues?.note(rank, value);
    this.#members?.set(handle, value);
    this.#items = undefined;
  }

  #rankOf(handle: Handle): number | undefined {
    this.#ranks ??= new Ranks(this.#handles);
    return this.#ranks.get(handle);
  }

  #placeOf({ handle }: Row<T>): number {
    return this.#rankOf(handle) ?? this.#handles.length + handle;
  }

  #gatherMembers(): HandleMap<T> {
    const members = new HandleMap<T>();
    this.#values.forEach((value, rank) => members.set(this.#handles[rank], value));
    this.#unlisted?.forEach((value, handle) => members.set(handle, value));
    return members;
  }

  #rowsIn(members: Frame<T>['members']): Row<T>[] {
    const rows: Row<T>[] = [];
    for (const handle of this.#handles) {
      const value = members.get(handle);
      if (value) rows.push({ handle, value });
    }
    if (rows.length === members.size) return rows;
    return rows.concat(rowsOf(members).filter(({ handle }) => !this.has(handle)));
  }
}

function serialsOf({ values, edits }: State<unknown>, withEdits: boolean): string {
  return withEdits ? `${values.serial} ${edits.serial}` : `${values.serial}`;
}
