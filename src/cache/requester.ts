import { type CacheContext, restoring } from './context';
import type { Entry } from './entry';
import type { Loader, LoadPlan } from './loaders';
import { request } from './request';

interface Request {
  readonly controller: AbortController;
  /** Whether it fetches only the next page. */
  readonly appends: boolean;
  readonly count: number;
  /** A refresh behind stale data goes on although nobody waits for it. */
  isBackground?: boolean;
  /** Invalidated while in flight. Its answer is stale on arrival, and no new asker joins it. */
  isOutdated?: boolean;
}

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
}

/** Runs the one request that a query has at a time, for all who ask. */
export class Requester<T extends object> {
  loader: Loader<T> | undefined;
  failure: { error: unknown } | undefined;
  /** All subscriptions. */
  watchers = 0;
  /** When the last request ended. */
  endedAt = 0;

  /** The subscriptions that want items. */
  #askers = 0;
  #request: Request | undefined;
  readonly #waiters = new Set<Waiter>();
  /** Told when the request ends, but no reason to keep it going. */
  readonly #observers: (() => void)[] = [];
  readonly #context: CacheContext<T>;
  readonly #entry: Entry<T>;

  constructor(context: CacheContext<T>, entry: Entry<T>) {
    this.#context = context;
    this.#entry = entry;
  }

  get current(): Readonly<Request> | undefined {
    return this.#request;
  }

  get isFetching(): boolean {
    return !!this.#request;
  }

  /** Watching only the state of a query that was never loaded does not ask for it. */
  get isWatched(): boolean {
    return (
      this.#askers > 0 ||
      (this.watchers > 0 && !!(this.#entry.result ?? this.#request ?? this.failure))
    );
  }

  /** Returns the function that stops watching. */
  watch(asks: boolean): () => void {
    this.watchers++;
    this.#askers += +asks;
    this.#context.touch(this.#entry);
    if (asks) this.refresh();
    return () => {
      this.watchers--;
      this.#askers -= +asks;
      if (asks || !this.watchers) this.#leave();
      this.#context.touch(this.#entry);
    };
  }

  async load(signal?: AbortSignal): Promise<void> {
    this.#context.touch(this.#entry);
    if (this.#entry.isFresh()) return;
    if (!this.#isServable()) return this.#wait(signal, () => this.refresh());
    this.refresh();
    if (this.#request) this.#request.isBackground = true;
  }

  refetch(signal?: AbortSignal): Promise<void> {
    return this.#wait(signal, () => this.start());
  }

  async loadMore(signal?: AbortSignal): Promise<void> {
    const { result } = this.#entry;
    if (!result) return this.load(signal);
    if (this.#request) {
      await this.#wait(signal);
      // Unless that request was for the next page itself.
      if (this.#entry.result?.paging.count === result.paging.count) return this.loadMore(signal);
    } else if (result.paging.next !== undefined) return this.#wait(signal, () => this.start(true));
  }

  /** Resolves when the refetch, if any, is over. */
  invalidate(): Promise<void> | undefined {
    const { result } = this.#entry;
    if (result) this.#entry.setResult({ ...result, isInvalid: true });
    if (this.#request) this.#request.isOutdated = true;
    if (!this.isWatched) return undefined;
    return new Promise((resolve) => {
      this.#observers.push(resolve);
      this.start();
    });
  }

  /** Makes sure that stale data has a request under way. */
  refresh(): void {
    const running = this.#request;
    const isCovered = running && !running.appends && !running.isOutdated;
    if (!isCovered && !this.#entry.isFresh()) this.start(false, true);
  }

  /** Supersedes any request in flight. With `acceptsStored`, fresh data from a storage will do. */
  start(appends = false, acceptsStored = false): void {
    const { port, lifetime } = this.#context;
    if (lifetime.isOver) return;
    const old = this.#request;
    const loaded = this.#entry.result?.paging.count ?? 1;
    const count = Math.max(loaded + +appends, old?.count ?? 0);
    const next = {
      controller: new AbortController(),
      appends,
      count,
      isBackground: old?.isBackground,
    };
    this.#request = next;
    old?.controller.abort();
    this.#context.touch(this.#entry);
    this.#run(next, acceptsStored).catch((error: unknown) => {
      if (this.#request === next) port.transact(() => this.#end({ error }));
    });
    port.transact();
  }

  /** Aborts the request and rejects those who wait for it. */
  cancel(reason?: unknown): void {
    const controller = this.#request?.controller;
    this.failure = this.#request = undefined;
    controller?.abort(reason);
    this.#answer({ error: controller?.signal.reason });
  }

  async #run(running: Request, acceptsStored: boolean): Promise<void> {
    const context = this.#context;
    const entry = this.#entry;
    const { appends, controller } = running;
    const { signal } = controller;
    const restored = acceptsStored && restoring(context, entry);
    if (restored) {
      await restored;
      signal.throwIfAborted();
      // Nothing has been asked yet, so an invalidation meanwhile does not outdate the answer.
      running.isOutdated = false;
      if (entry.isFresh()) return void context.port.transact(() => this.#end());
      if (this.#isServable()) {
        running.isBackground ||= this.#waiters.size > 0;
        this.#answer();
      }
    }
    const plan = (): LoadPlan => {
      const { paging, validators } = entry.result ?? {};
      const count = Math.max(running.count, paging?.count ?? 0);
      return { signal, validators, count, from: appends ? paging : undefined };
    };
    await request(
      context,
      entry.options.retry,
      signal,
      () => (this.loader as Loader<T>)(plan()),
      (tx, loaded, tick) => {
        entry.land(tx, loaded, tick, appends, !!running.isOutdated);
        context.trim(tx);
        this.#end();
      },
    );
  }

  #isServable(): boolean {
    return this.#entry.isFresh(this.#entry.options.staleWhileRevalidate);
  }

  #wait(signal: AbortSignal | undefined, begin?: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const withdraw = (): void => {
        this.#waiters.delete(waiter);
        reject(signal?.reason);
        this.#leave();
      };
      const waiter: Waiter = {
        resolve: () => resolve(signal?.removeEventListener('abort', withdraw)),
        reject: (error) => (signal?.removeEventListener('abort', withdraw), reject(error)),
      };
      signal?.addEventListener('abort', withdraw);
      this.#waiters.add(waiter);
      begin?.();
    });
  }

  #leave(): void {
    if (!this.#request || this.#request.isBackground || this.#askers || this.#waiters.size) return;
    const { failure } = this;
    this.cancel();
    this.failure = failure;
    this.#context.touch(this.#entry);
    this.#context.port.transact();
  }

  #end(failure?: { error: unknown }): void {
    this.#request = undefined;
    this.failure = failure;
    this.endedAt = this.#context.clock.now();
    this.#context.touch(this.#entry);
    this.#answer(failure);
  }

  #answer(failure?: { error: unknown }): void {
    for (const waiter of this.#waiters) {
      if (failure) waiter.reject(failure.error);
      else waiter.resolve();
    }
    this.#waiters.clear();
    for (const observer of this.#observers.splice(0)) observer();
  }
}
