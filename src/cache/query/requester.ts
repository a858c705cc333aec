import type { PortTransaction } from '../../store/port';
import { retryAfterOf } from '../../time/retry';
import type { Loaded, Loader } from '../fetch/loaders';
import { fetchAndApply } from '../fetch/request';
import { applyResponse } from './apply-response';
import type { QueryData } from './query-data';
import type { Services } from './services';
import { trustedValidators } from './validators';
import { type Failure, Waiters } from './waiters';

/**
 * `refresh` replaces stale data, for which fresh data from a storage will do. `refetch` asks the
 * server for all pages, and `next-page` for one more. `invalidation` is a refetch that later
 * invalidations do not supersede, as a stream of them would then starve the query.
 */
type Purpose = 'refresh' | 'refetch' | 'invalidation' | 'next-page';

interface Request {
  readonly purpose: Purpose;
  readonly controller: AbortController;
  /** How many pages there should be after it, and after a request that takes its place. */
  pageCount: number;
  /** A refresh behind stale data goes on although nobody waits for it. */
  isBackground: boolean;
  /** Invalidated while in flight. Its answer is stale on arrival, and no new asker joins it. */
  isOutdated: boolean;
}

/** What a subscription shows. Only one to the items asks for them. */
export type Interest = 'items' | 'changes' | 'state';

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
  /** The end of a `Retry-After`, until which the cache does not ask of its own accord. */
  quietUntil = -Infinity;

  #watchers = 0;
  #itemWatchers = 0;
  /** Whether the items have been watched since the query was last unwatched. */
  #hasShownItems = false;
  #request: Request | undefined;
  readonly #waiters = new Waiters();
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
    return this.#watchers > 0;
  }

  /** Whether to keep the data fresh. Watching the state of a query never loaded does not ask. */
  get isWanted(): boolean {
    if (this.#itemWatchers > 0) return true;
    return this.isWatched && !!(this.#data.result ?? this.#request ?? this.failure);
  }

  /** Returns the function that stops watching. */
  watch(interest: Interest): () => void {
    const showsItems = interest === 'items';
    this.#watchers++;
    if (showsItems) {
      this.#itemWatchers++;
      this.#hasShownItems = true;
    }
    this.#owner.noteUse();
    if (showsItems) this.refresh();
    return () => this.#unwatch(showsItems);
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
      // Invalidations may leave no gap between requests, so the next one brings the page along.
      if (this.#request.purpose === 'invalidation') {
        this.#request.pageCount = result.paging.count + 1;
      }
      await this.#wait(signal);
      const paging = this.#data.result?.paging;
      const isStillOwed = paging?.count === result.paging.count && paging.next !== undefined;
      if (isStillOwed) return this.loadMore(signal);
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
    const isFollowedUp = this.#isFollowedUp();
    const over = this.#waiters.addBystander(isFollowedUp);
    if (!isFollowedUp) this.start('invalidation');
    return over;
  }

  /** Makes sure that stale data has a request under way. */
  refresh(): void {
    const running = this.#request;
    const isCovered = running && running.purpose !== 'next-page' && !running.isOutdated;
    if (!isCovered && !this.#isFollowedUp() && !this.#data.isFresh()) this.start('refresh');
  }

  /** Supersedes any request in flight. */
  start(purpose: Purpose, leastPages = this.#request?.pageCount ?? 0): void {
    const { store, lifetime } = this.#services;
    if (lifetime.isOver) return;
    const superseded = this.#request;
    const loadedPages = this.#data.result?.paging.count ?? 1;
    const wantedPages = purpose === 'next-page' ? loadedPages + 1 : loadedPages;
    const request = {
      purpose,
      controller: new AbortController(),
      pageCount: Math.max(wantedPages, leastPages),
      isBackground: superseded?.isBackground ?? false,
      isOutdated: false,
    };
    this.#request = request;
    this.#waiters.joinRequest();
    superseded?.controller.abort();
    this.#owner.noteUse();
    this.#run(request).catch((error: unknown) => {
      if (this.#request === request) store.transact(() => this.#end(request, { error }));
    });
    store.transact();
  }

  /** Aborts the request and rejects those who wait for it. */
  cancel(reason?: unknown): void {
    const controller = this.#request?.controller;
    this.#request = undefined;
    this.failure = undefined;
    controller?.abort(reason);
    this.#waiters.answerAll({ error: controller?.signal.reason });
  }

  async #run(request: Request): Promise<void> {
    const { store, clock } = this.#services;
    const data = this.#data;
    const { signal } = request.controller;

    const isWanted = (): boolean => this.#request === request && !request.isOutdated;
    const restoring = request.purpose === 'refresh' && this.#owner.restore(isWanted);
    if (restoring) {
      await restoring;
      signal.throwIfAborted();
      // Nothing has been asked yet, so an invalidation meanwhile does not outdate the answer.
      request.isOutdated = false;
      if (data.isFresh()) return store.transact(() => this.#end(request));
      if (data.isServable()) {
        request.isBackground ||= this.#waiters.hasCallers;
        this.#waiters.answerAll();
      }
    }

    await fetchAndApply(this.#services, {
      signal,
      retry: data.options.retry,
      fetch: () => this.#fetch(request),
      apply: (tx, { loaded, appends }, askedAt) => {
        const { isOutdated } = request;
        const arrival = { askedAt, receivedAt: clock.now(), appends, isOutdated };
        applyResponse(store, tx, data, loaded, arrival);
        this.#owner.makeRoom(tx);
        this.#end(request);
      },
    });
  }

  /** One attempt. It asks again in full if what it built on has changed while it was out. */
  async #fetch(request: Request): Promise<{ loaded: Loaded<T>; appends: boolean }> {
    const { store } = this.#services;
    const data = this.#data;
    const { signal } = request.controller;
    const loader = this.loader as Loader<T>;
    const paging = data.result?.paging;
    const pageCount = Math.max(request.pageCount, paging?.count ?? 0);
    const appends = request.purpose === 'next-page' && !paging?.hasShifted;
    const validators = trustedValidators(store, data);
    // This attempt comes after every invalidation so far.
    request.isOutdated = false;
    this.#waiters.joinRequest();

    const loaded = await loader({
      signal,
      validators,
      pageCount,
      from: appends ? paging : undefined,
    });
    signal.throwIfAborted();
    const isUnfounded = appends
      ? data.result?.paging.hasShifted
      : loaded.freshness.unchanged && validators && !trustedValidators(store, data);
    if (!isUnfounded) return { loaded, appends };
    const inFull = await loader({ signal, validators: undefined, pageCount, from: undefined });
    return { loaded: inFull, appends: false };
  }

  /** Whether the request in flight is outdated, and will be followed by another. */
  #isFollowedUp(): boolean {
    return this.#request?.purpose === 'invalidation' && this.#request.isOutdated;
  }

  #wait(signal: AbortSignal | undefined, begin?: () => void): Promise<void> {
    if (signal?.aborted) return Promise.reject(signal.reason);
    const answered = this.#waiters.addCaller(this.#isFollowedUp(), signal, () =>
      this.#abortIfUnwanted(),
    );
    begin?.();
    return answered;
  }

  #unwatch(showsItems: boolean): void {
    this.#watchers--;
    if (showsItems) this.#itemWatchers--;
    if (showsItems || !this.isWatched) this.#abortIfUnwanted();
    if (!this.isWatched && this.#hasShownItems) {
      // A screen that throws the error never gets to subscribe again, so the next must start clean.
      this.failure = undefined;
      this.#hasShownItems = false;
    }
    this.#owner.noteUse();
  }

  #abortIfUnwanted(): void {
    const isAskedFor = this.#itemWatchers > 0 || this.#waiters.hasCallers;
    if (!this.#request || this.#request.isBackground || isAskedFor) return;
    const { failure } = this;
    this.cancel();
    this.failure = failure;
    this.#owner.noteUse();
    this.#services.store.transact();
  }

  #end(request: Request, failure?: Failure): void {
    const now = this.#services.clock.now();
    const pause = retryAfterOf(failure?.error, now);
    this.#request = undefined;
    this.failure = failure;
    this.endedAt = now;
    this.quietUntil = pause ? now + pause : -Infinity;
    this.#waiters.answerJoined(failure);

    const owesAnother = request.purpose === 'invalidation' && request.isOutdated && !pause;
    if (owesAnother && (this.isWanted || this.#waiters.hasCallers)) {
      this.start('invalidation', request.pageCount);
    } else {
      this.#owner.noteUse();
      this.#waiters.answerAll(failure);
    }
  }
}
