import type { PortTransaction } from '../../store/port';
import type { Loader, LoadPlan } from '../fetch/loaders';
import { fetchAndApply } from '../fetch/request';
import { applyResponse } from './apply-response';
import type { QueryData } from './query-data';
import type { Services } from './services';
import { type Failure, Waiters } from './waiters';

/**
 * `refresh` replaces stale data, for which fresh data from a storage will do. `refetch` asks the
 * server for all pages, and `next-page` for one more.
 */
type Purpose = 'refresh' | 'refetch' | 'next-page';

interface Request {
  readonly purpose: Purpose;
  readonly controller: AbortController;
  readonly pageCount: number;
  /** A refresh behind stale data goes on although nobody waits for it. */
  isBackground: boolean;
  /** Invalidated while in flight. Its answer is stale on arrival, and no new asker joins it. */
  isOutdated: boolean;
}

/** What a subscription shows. Only one to the items asks for them. */
export type Interest = 'items' | 'state';

/** What a requester needs of the query that it works for. */
export interface RequestOwner<T> {
  /** The query was used, or a subscription or request has begun or ended. */
  noteUse(): void;
  restore(isWanted: () => boolean): Promise<unknown> | undefined;
  /** Called inside the commit of a response. */
  makeRoom(tx: PortTransaction<T>): void;
}

/** Runs the one request that a query has at a time, for all who ask. */
export class Requester<T extends object> {
  loader: Loader<T> | undefined;
  failure: Failure | undefined;
  /** When the last request ended, or a poll was passed over. */
  endedAt = 0;

  readonly #subscriptions = { items: 0, state: 0 };
  #request: Request | undefined;
  readonly #waiters = new Waiters();
  /** Told when the request ends, but no reason to keep it going. */
  readonly #invalidators: (() => void)[] = [];
  readonly #services: Services<T>;
  readonly #data: QueryData<T>;
  readonly #owner: RequestOwner<T>;

  constructor(services: Services<T>, data: QueryData<T>, owner: RequestOwner<T>) {
    this.#services = services;
    this.#data = data;
    this.#owner = owner;
  }

  get isFetching(): boolean {
    return !!this.#request;
  }

  get isWatched(): boolean {
    return this.#subscriptions.items + this.#subscriptions.state > 0;
  }

  /** Whether to keep the data fresh. Watching the state of a query never loaded does not ask. */
  get isWanted(): boolean {
    if (this.#subscriptions.items > 0) return true;
    return this.isWatched && !!(this.#data.result ?? this.#request ?? this.failure);
  }

  /** Returns the function that stops watching. */
  watch(interest: Interest): () => void {
    this.#subscriptions[interest]++;
    this.#owner.noteUse();
    if (interest === 'items') this.refresh();
    return () => {
      this.#subscriptions[interest]--;
      if (interest === 'items' || !this.isWatched) this.#abortIfUnwanted();
      this.#owner.noteUse();
    };
  }

  async load(signal?: AbortSignal): Promise<void> {
    this.#owner.noteUse();
    if (this.#data.isFresh()) return;
    if (!this.#data.isServable()) return this.#wait(signal, () => this.refresh());
    this.refresh();
    if (this.#request) this.#request.isBackground = true;
  }

  refetch(signal?: AbortSignal): Promise<void> {
    return this.#wait(signal, () => this.start('refetch'));
  }

  async loadMore(signal?: AbortSignal): Promise<void> {
    const { result } = this.#data;
    if (!result) return this.load(signal);
    if (this.#request) {
      await this.#wait(signal);
      // Unless that request was for the next page itself.
      if (this.#data.result?.paging.count === result.paging.count) return this.loadMore(signal);
    } else if (result.paging.next !== undefined) {
      return this.#wait(signal, () => this.start('next-page'));
    }
  }

  /** Resolves when the refetch, if any, is over. */
  invalidate(): Promise<void> | undefined {
    const { result } = this.#data;
    if (result) this.#data.setResult({ ...result, isInvalid: true });
    if (this.#request) this.#request.isOutdated = true;
    if (!this.isWanted) return undefined;
    return new Promise((resolve) => {
      this.#invalidators.push(resolve);
      this.start('refetch');
    });
  }

  /** Makes sure that stale data has a request under way. */
  refresh(): void {
    const running = this.#request;
    const isCovered = running && running.purpose !== 'next-page' && !running.isOutdated;
    if (!isCovered && !this.#data.isFresh()) this.start('refresh');
  }

  /** Supersedes any request in flight. */
  start(purpose: Purpose): void {
    const { store, lifetime } = this.#services;
    if (lifetime.isOver) return;
    const superseded = this.#request;
    const loadedPages = this.#data.result?.paging.count ?? 1;
    const wantedPages = purpose === 'next-page' ? loadedPages + 1 : loadedPages;
    const request = {
      purpose,
      controller: new AbortController(),
      pageCount: Math.max(wantedPages, superseded?.pageCount ?? 0),
      isBackground: superseded?.isBackground ?? false,
      isOutdated: false,
    };
    this.#request = request;
    superseded?.controller.abort();
    this.#owner.noteUse();
    this.#run(request).catch((error: unknown) => {
      if (this.#request === request) store.transact(() => this.#end({ error }));
    });
    store.transact();
  }

  /** Aborts the request and rejects those who wait for it. */
  cancel(reason?: unknown): void {
    const controller = this.#request?.controller;
    this.#request = undefined;
    this.failure = undefined;
    controller?.abort(reason);
    this.#answer({ error: controller?.signal.reason });
  }

  async #run(request: Request): Promise<void> {
    const { store, clock } = this.#services;
    const data = this.#data;
    const { signal } = request.controller;
    const appends = request.purpose === 'next-page';

    const isWanted = (): boolean => this.#request === request && !request.isOutdated;
    const restoring = request.purpose === 'refresh' && this.#owner.restore(isWanted);
    if (restoring) {
      await restoring;
      signal.throwIfAborted();
      // Nothing has been asked yet, so an invalidation meanwhile does not outdate the answer.
      request.isOutdated = false;
      if (data.isFresh()) return store.transact(() => this.#end());
      if (data.isServable()) {
        request.isBackground ||= this.#waiters.size > 0;
        this.#answer();
      }
    }

    await fetchAndApply(this.#services, {
      signal,
      retry: data.options.retry,
      fetch: () => (this.loader as Loader<T>)(this.#plan(request)),
      apply: (tx, loaded, askedAt) => {
        const { isOutdated } = request;
        applyResponse(tx, data, loaded, { askedAt, receivedAt: clock.now(), appends, isOutdated });
        this.#owner.makeRoom(tx);
        this.#end();
      },
    });
  }

  #plan({ purpose, controller, pageCount }: Request): LoadPlan {
    const { paging, validators } = this.#data.result ?? {};
    return {
      signal: controller.signal,
      validators,
      from: purpose === 'next-page' ? paging : undefined,
      pageCount: Math.max(pageCount, paging?.count ?? 0),
    };
  }

  async #wait(signal: AbortSignal | undefined, begin?: () => void): Promise<void> {
    signal?.throwIfAborted();
    const answered = this.#waiters.add(signal, () => this.#abortIfUnwanted());
    begin?.();
    await answered;
  }

  #abortIfUnwanted(): void {
    const isAskedFor = this.#subscriptions.items > 0 || this.#waiters.size > 0;
    if (!this.#request || this.#request.isBackground || isAskedFor) return;
    const { failure } = this;
    this.cancel();
    this.failure = failure;
    this.#owner.noteUse();
    this.#services.store.transact();
  }

  #end(failure?: Failure): void {
    this.#request = undefined;
    this.failure = failure;
    this.endedAt = this.#services.clock.now();
    this.#owner.noteUse();
    this.#answer(failure);
  }

  #answer(failure?: Failure): void {
    this.#waiters.answer(failure);
    for (const resolve of this.#invalidators.splice(0)) resolve();
  }
}
