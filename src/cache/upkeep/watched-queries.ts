import type { Entry } from '../query/entry';
import type { Services } from '../query/services';
import { isPageHidden, listenToPage, type RefetchCause } from './page-events';

/** Keeps the watched queries up with time: says when they turn stale, polls and refetches them. */
export class WatchedQueries<T extends object> {
  readonly #services: Services<T>;
  readonly #entries = new Set<Entry<T>>();
  /** The page has listeners only while something is watched. */
  #stopListening: (() => void) | undefined;

  constructor(services: Services<T>) {
    this.#services = services;
  }

  /** Returns when the entry next needs attention. */
  update(entry: Entry<T>, now: number): number {
    if (entry.isWatched) this.#entries.add(entry);
    else this.#entries.delete(entry);

    if (this.#entries.size) {
      this.#stopListening ??= listenToPage((cause) => this.#refreshOn(cause));
    } else {
      this.#stopListening?.();
      this.#stopListening = undefined;
    }
    return entry.isWatched ? dueTime(entry, now) : Infinity;
  }

  /** Starts the polls that are due. Returns when to look again. */
  poll(now: number): number {
    let next = Infinity;
    for (const entry of [...this.#entries]) {
      // It may have turned stale.
      entry.wake();
      if (pollTime(entry, now) <= now) {
        if (isPageHidden()) entry.requester.endedAt = now;
        else entry.requester.start('refetch');
      }
      next = Math.min(next, dueTime(entry, now));
    }
    return next;
  }

  #refreshOn(cause: RefetchCause): void {
    const { store, clock } = this.#services;
    store.transact(() => {
      for (const entry of [...this.#entries]) {
        const { options, requester } = entry;
        // A device that slept through its timers has not heard that the data is stale.
        entry.wake();
        const mayAsk = requester.isWanted && requester.quietUntil <= clock.now();
        if (options.refetchOn?.[cause] && mayAsk) requester.refresh();
      }
    });
  }
}

function dueTime<T extends object>(entry: Entry<T>, now: number): number {
  return Math.min(staleTime(entry, now), pollTime(entry, now));
}

function staleTime<T extends object>({ result, ttl }: Entry<T>, now: number): number {
  if (!result || result.isInvalid) return Infinity;
  const time = Math.min(result.updatedAt, now) + ttl;
  return time > now ? time : Infinity;
}

function pollTime<T extends object>({ options, requester, result }: Entry<T>, now: number): number {
  const interval = options.refetchOn?.interval;
  if (!interval || requester.isFetching || !requester.isWanted) return Infinity;
  const updatedAt = Math.min(result?.updatedAt ?? 0, now);
  return Math.max(Math.max(requester.endedAt, updatedAt) + interval, requester.quietUntil);
}
