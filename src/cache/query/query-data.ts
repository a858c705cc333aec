import type { Frame, Handle, PortTransaction, Tick } from '../../store/port';
import type { CachePolicy, QueryOptions } from '../options';
import type { Result } from '../result';
import { Membership } from './membership';
import { RowList } from './row-list';
import type { Services } from './services';

/** What is cached under one key: a result, its rows, and the options by which it ages. */
export class QueryData<T extends object> {
  options: QueryOptions<T> & CachePolicy;
  readonly rows: Membership<T>;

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
    return this.options.staleWhileRevalidate ?? 0;
  }

  isFresh(): boolean {
    return this.#isYoungerThan(this.ttl);
  }

  /** Whether the data is fresh, or may be served while it is refreshed. */
  isServable(): boolean {
    return this.#isYoungerThan(this.ttl + this.staleWhileRevalidate);
  }

  frame(isWatched: boolean): Frame<T> {
    const { store } = this.#services;
    if (!store.isPinned()) return this.rows.frame(this.options.includes, isWatched);
    this.#rendered ??= { result: undefined, list: new RowList(store, []) };
    return this.#rendered.list.frame(undefined, false);
  }

  setResult(result: Result | undefined): void {
    this.#result = result;
    this.#onChange();
  }

  setList(tx: PortTransaction<T>, result: Result, handles: readonly Handle[], askedAt: Tick): void {
    this.rows.replace(tx, handles, askedAt, 'left-out');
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
    this.rows.release();
    this.setResult(undefined);
  }

  noteSaved(handle: Handle, row: T): void {
    const { includes } = this.options;
    if (!includes) return;
    let belongs = false;
    try {
      belongs = includes(row);
    } catch {
      // The same call fails again when the list is read, where the error has somewhere to go.
    }
    if (this.rows.noteSaved(handle, belongs)) this.#onChange();
  }

  #isYoungerThan(span: number): boolean {
    const result = this.#result;
    return !!result && !result.isInvalid && this.#services.clock.isWithin(result.updatedAt, span);
  }
}
