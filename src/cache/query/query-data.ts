import type { Handle, PortTransaction, Tick } from '../../store/port';
import type { CachePolicy, QueryOptions } from '../options';
import type { Result } from '../result';
import { Membership } from './membership';
import { RowList } from './row-list';
import type { Services } from './services';

/** What is cached under one key: a result, its rows, and the options by which it ages. */
export class QueryData<T extends object> {
  options: QueryOptions<T> & CachePolicy;
  readonly rows: Membership<T>;
  /** The open commit brings this live query's own rows, which are no news to it. */
  isReceiving = false;

  readonly #services: Services<T>;
  readonly #onChange: () => void;
  #result: Result | undefined;
  /** What the server rendered. It is read only while the store is pinned to that. */
  #rendered: { result: Result | undefined; list: RowList<T> } | undefined;

  constructor(services: Services<T>, onChange: () => void) {
    this.#services = services;
    this.#onChange = onChange;
    this.options = services.defaults;
    this.rows = new Membership(services);
  }

  get result(): Result | undefined {
    return this.#result;
  }

  /** The result that reads show. */
  get shownResult(): Result | undefined {
    return this.#services.store.isPinned() ? this.#rendered?.result : this.#result;
  }

  get ttl(): number {
    return this.#result?.ttl ?? this.options.ttl;
  }

  get staleWhileRevalidate(): number {
    return this.#result?.staleWhileRevalidate ?? this.options.staleWhileRevalidate ?? 0;
  }

  isFresh(): boolean {
    return this.#isYoungerThan(this.ttl);
  }

  /** Whether the data is fresh, or may be served while it is refreshed. */
  isServable(): boolean {
    return this.#isYoungerThan(this.ttl + this.staleWhileRevalidate);
  }

  /** The list that reads show, brought up to date. */
  shownList(isWatched: boolean): RowList<T> {
    const { store } = this.#services;
    if (!store.isPinned()) {
      return this.rows.list.catchUp(this.rows.ruleFor(this.options.includes), isWatched);
    }
    this.#rendered ??= { result: undefined, list: new RowList(store, []) };
    return this.#rendered.list.catchUp(undefined, false);
  }

  setResult(result: Result | undefined): void {
    this.#result = result;
    this.#onChange();
  }

  setList(tx: PortTransaction<T>, result: Result, handles: readonly Handle[], askedAt: Tick): void {
    this.isReceiving = !!this.options.live;
    this.rows.replace(tx, handles, askedAt, 'left-out');
    this.setResult(result);
  }

  appendList(result: Result, handles: readonly Handle[]): void {
    this.isReceiving = !!this.options.live;
    this.rows.append(handles);
    this.setResult(result);
  }

  setRendered(result: Result, handles: readonly Handle[]): void {
    this.#rendered = { result, list: new RowList(this.#services.store, handles) };
  }

  /** Drops the result, and with it the rows that nothing else keeps. */
  empty(tx: PortTransaction<T>): void {
    this.#rendered = undefined;
    this.rows.replace(tx, [], Infinity, 'collected');
    this.setResult(undefined);
  }

  /** Drops the result of a store that is empty already. */
  forget(): void {
    this.#rendered = undefined;
    this.rows.forget();
    this.setResult(undefined);
  }

  /** Lets `includes` judge a row that is newer than the list. `undefined` is one that is gone. */
  noteChanged(handle: Handle, row: T | undefined): void {
    let belongs = false;
    try {
      belongs = !!row && !!this.options.includes?.(row);
    } catch {
      // The same call fails again when the list is read, where the error has somewhere to go.
    }
    if (!this.rows.noteChanged(handle, belongs)) return;
    if (!belongs) this.noteLeft(handle);
    this.#onChange();
  }

  /** A row has left the server's list, which moves every offset behind it. */
  noteLeft(handle: Handle): void {
    const result = this.#result;
    if (result?.paging.next === undefined || result.paging.hasShifted) return;
    if (!this.rows.list.has(handle)) return;
    this.setResult({ ...result, paging: { ...result.paging, hasShifted: true } });
  }

  replaceDuplicate(duplicate: Handle, into: Handle): void {
    if (this.rows.replaceDuplicate(duplicate, into)) this.#onChange();
  }

  #isYoungerThan(span: number): boolean {
    const result = this.#result;
    return !!result && !result.isInvalid && this.#services.clock.isWithin(result.updatedAt, span);
  }
}
