import { Subscription } from 'rxjs';
import { demand } from '../errors';
import type { IdempotentSaver, SaveOptions, Saver, Store } from '../store';
import { type Handle, isCreate } from '../store/port';
import { Clock } from '../time/clock';
import { isPermanent, retryAfterOf, retryDelay } from '../time/retry';
import { saveMembers } from './save-all';
import {
  handlesToSave,
  type JointSaver,
  type Member,
  membersOf,
  type Savers,
  type Stores,
} from './stores';

/** The options of `autoSave`. */
export interface AutoSaveOptions extends Pick<SaveOptions<object>, 'concurrency' | 'reply'> {
  /**
   * The milliseconds of quiet after which edits are saved, 500 by default. Constant editing puts that
   * off by ten times as long at most.
   */
  delay?: number;
}

/** Saves edits by itself, and tries again when the network or the server is back. Outcomes show in `saveState`. */
export function autoSave<T extends object>(
  store: Store<T>,
  saver: Saver<NoInfer<T>> | IdempotentSaver<NoInfer<T>>,
  options?: AutoSaveOptions,
): Subscription;
/** The same for several stores, as `saveAll` saves them. */
export function autoSave<S extends Stores>(
  stores: S,
  savers: Savers<NoInfer<S>> | JointSaver<NoInfer<S>>,
  options?: AutoSaveOptions,
): Subscription;
export function autoSave(
  target: object,
  savers: unknown,
  options: AutoSaveOptions = {},
): Subscription {
  const { delay = 500, concurrency, reply } = options;
  demand(Number.isFinite(delay) && delay >= 0, 'delay is 0 or more milliseconds', delay);
  demand(concurrency === undefined || concurrency >= 1, 'concurrency is 1 or more', concurrency);
  const isOne = typeof (target as Partial<Store<object>> | undefined)?.save === 'function';
  const members = isOne
    ? membersOf({ store: target as Store<object> }, { store: savers })
    : membersOf(target as Stores, savers);
  return new AutoSaver(members, !isOne && typeof savers === 'function', {
    delay,
    concurrency,
    reply,
  }).subscription;
}

/** Whether an entity is to be sent after the usual delay, after a backoff, or not until it changes. */
type Need = 'send' | 'retry' | 'none';

function needOf({ port, saver }: Member, handle: Handle): Need {
  const edit = port.edit(handle);
  const { status = 'idle', error, attempts = [] } = port.saveRecord(handle) ?? {};
  const mayExist = !port.original(handle) && attempts.some(isCreate);
  const isIdempotent = 'idempotent' in saver && saver.idempotent === true;
  if (status === 'saving' || edit?.conflict || (mayExist && !isIdempotent)) return 'none';
  if (!edit && !mayExist) return 'none';
  if (status === 'idle') return 'send';
  return isPermanent(error) ? 'none' : 'retry';
}

const LONGEST_WAIT_IN_DELAYS = 10;

class AutoSaver {
  readonly subscription = new Subscription();
  readonly #members: readonly Member[];
  readonly #isJoint: boolean;
  readonly #options: AutoSaveOptions & { readonly delay: number };
  readonly #clock = new Clock();
  readonly #controller = new AbortController();
  #cancelDelay: (() => void) | undefined;
  #cancelBackoff: (() => void) | undefined;
  /** When the oldest edit that is waiting for quiet was made. */
  #waitingSince: number | undefined;
  /** The end of the server's `Retry-After`, which holds for new edits too. */
  #notBefore = 0;
  #failuresInARow = 0;

  constructor(
    members: readonly Member[],
    isJoint: boolean,
    options: AutoSaveOptions & { readonly delay: number },
  ) {
    this.#members = members;
    this.#isJoint = isJoint;
    this.#options = options;
    for (const member of members) this.#follow(member);
    this.#listenToPage();
    this.subscription.add(() => {
      this.#cancelDelay?.();
      this.#cancelBackoff?.();
      this.#controller.abort();
    });
  }

  #follow(member: Member): void {
    const { port } = member;
    const stop = port.observe({
      committed: ({ before, after }) => {
        const touched: Handle[] = [];
        before.edits.diff(after.edits, (handle) => touched.push(handle));
        before.saves.diff(after.saves, (handle) => touched.push(handle));
        this.#plan(member, touched);
      },
    });
    this.subscription.add(stop);
    this.subscription.add(port.notifier.onEnd(() => this.subscription.unsubscribe()));
    this.#plan(member, handlesToSave(port));
  }

  #plan(member: Member, handles: readonly Handle[]): void {
    let hasEdit = false;
    for (const handle of handles) {
      const record = member.port.saveRecord(handle);
      const need = record?.isQueued ? 'none' : needOf(member, handle);
      hasEdit ||= need === 'send';
      if (need === 'retry') this.#backOff(record?.error);
    }
    if (hasEdit) this.#waitForQuiet();
  }

  #waitForQuiet(): void {
    const { delay } = this.#options;
    const now = this.#clock.now();
    this.#waitingSince ??= now;
    const latest = this.#waitingSince + delay * LONGEST_WAIT_IN_DELAYS;
    this.#cancelDelay?.();
    this.#cancelDelay = this.#clock.after(
      Math.min(delay, latest - now),
      () => this.#save(false),
      true,
    );
  }

  #backOff(error: unknown): void {
    const now = this.#clock.now();
    this.#notBefore = Math.max(this.#notBefore, now + retryAfterOf(error, now));
    if (this.#cancelBackoff) return;
    this.#failuresInARow++;
    this.#retryAfter(retryDelay(() => true, this.#failuresInARow, error, now) ?? 0);
  }

  #retryAfter(wait: number): void {
    this.#cancelBackoff?.();
    this.#cancelBackoff = this.#clock.after(wait, () => this.#save(true), false);
  }

  #listenToPage(): void {
    const page = globalThis as Partial<typeof globalThis>;
    const onVisibility = (): void => {
      if (page.document?.visibilityState === 'hidden') this.#save(false);
    };
    const events = [
      [page, 'online', () => this.#save(true)],
      [page, 'pagehide', () => this.#save(false)],
      [page.document, 'visibilitychange', onVisibility],
    ] as const;
    for (const [target, type, listener] of events) {
      target?.addEventListener?.(type, listener);
      this.subscription.add(() => target?.removeEventListener?.(type, listener));
    }
  }

  #save(retries: boolean): void {
    this.#cancelDelay?.();
    this.#waitingSince = undefined;
    if (retries) {
      this.#cancelBackoff?.();
      this.#cancelBackoff = undefined;
    }
    // The `online` event leads here again.
    if ((globalThis as Partial<typeof globalThis>).navigator?.onLine === false) return;
    const wait = this.#notBefore - this.#clock.now();
    if (wait > 0) return this.#retryAfter(wait);

    const shouldSend = (member: Member, handle: Handle): boolean => {
      const need = needOf(member, handle);
      // What one request for all carries must stay together, so there a new edit takes the rest along.
      return need === 'send' || (need === 'retry' && (retries || this.#isJoint));
    };
    const { concurrency, reply } = this.#options;
    const options = { concurrency, reply, signal: this.#controller.signal };
    saveMembers(this.#members, this.#isJoint, options, shouldSend).then(
      (parts) => {
        const isWell = parts.length > 0 && parts.every(({ result }) => !result.failures);
        if (isWell) this.#failuresInARow = 0;
      },
      // Only a store that was disposed meanwhile rejects, and that ends this subscription.
      () => {},
    );
  }
}
