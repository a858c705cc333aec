export type Mode = 'exclusive' | 'shared';

interface Request {
  users: number;
  isGranted: boolean;
  readonly granted: Promise<void>;
  readonly end: () => void;
}

/** One user's share in a lock. */
export interface Hold {
  /** Never resolves if the hold is released first. */
  readonly granted: Promise<void>;
  release(): void;
}

/** Web Locks, which all the saves of one tab share. A lock that the browser refuses counts as granted. */
export class Locks {
  readonly #manager: LockManager;
  readonly #requests = new Map<string, Request>();

  constructor(manager: LockManager) {
    this.#manager = manager;
  }

  isGranted(name: string): boolean {
    return this.#requests.get(name)?.isGranted ?? false;
  }

  hold(name: string, mode: Mode): Hold {
    const request = this.#requests.get(name) ?? this.#request(name, mode);
    this.#requests.set(name, request);
    request.users++;
    let isReleased = false;
    const release = (): void => {
      if (isReleased) return;
      isReleased = true;
      request.users--;
      if (request.users > 0 || this.#requests.get(name) !== request) return;
      this.#requests.delete(name);
      request.end();
    };
    return { granted: request.granted, release };
  }

  /** Whether no tab holds this lock exclusively right now. */
  async isFree(name: string): Promise<boolean> {
    try {
      const options = { mode: 'shared', ifAvailable: true } as const;
      return await this.#manager.request(name, options, (lock) => lock !== null);
    } catch {
      return true;
    }
  }

  releaseAll(): void {
    for (const { end } of this.#requests.values()) end();
    this.#requests.clear();
  }

  #request(name: string, mode: Mode): Request {
    const controller = new AbortController();
    const ended = new Promise((resolve) => controller.signal.addEventListener('abort', resolve));
    const granted = new Promise<void>((resolve) => {
      const grant = (): Promise<unknown> => {
        if (!controller.signal.aborted) {
          request.isGranted = true;
          resolve();
        }
        return ended;
      };
      // Where locks are refused, as in a sandboxed frame, saving matters more than taking turns.
      Promise.resolve()
        .then(() => this.#manager.request(name, { mode, signal: controller.signal }, grant))
        .catch(grant);
    });
    const request: Request = { users: 0, isGranted: false, granted, end: () => controller.abort() };
    return request;
  }
}
