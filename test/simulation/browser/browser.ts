import { Random } from '../random';
import { Disk } from './disk';
import { Locks } from './locks';
import { microtasks } from './microtasks';
import { Target } from './target';

// Settling waits for timers this near, such as a debounce, but not for a retry or a timeout.
const SHORT_WAIT = 250;
const MOST_STEPS = 6000;

/** One browser: its pages, and all that they wait for. Nothing happens in it but by a call. */
export class Browser {
  now = 1.7e12;
  /** The page whose code is running. */
  page;
  /** Rises with every task, so that a transaction can tell whether its own is still running. */
  taskCount = 0;
  isOnline = true;
  random = new Random(1);
  disk = new Disk(this);
  locks = new Locks(this);
  channels = new Set();
  pages = [];
  #tasks = [];
  #timers = new Map();
  #timerCount = 0;

  constructor(log) {
    this.log = log;
  }

  openPage(name, { hasWebLocks = true } = {}) {
    const isOnline = () => this.isOnline;
    const page = {
      name,
      isClosed: false,
      window: new Target(),
      document: Object.assign(new Target(), { visibilityState: 'visible', hidden: false }),
      navigator: {
        get onLine() {
          return isOnline();
        },
      },
    };
    if (hasWebLocks) page.navigator.locks = this.locks.managerFor(page);
    this.pages.push(page);
    return page;
  }

  /** Tells a page that it is about to close, which a crash does not. */
  async hidePage(page) {
    Object.assign(page.document, { visibilityState: 'hidden', hidden: true });
    await this.run(page, () => page.document.fire('visibilitychange'));
    await this.run(page, () => page.window.fire('pagehide'));
  }

  /**
   * Ends a page. A transaction that it has asked to commit goes through if `keepsCommits`; all its
   * others are rolled back. Returns whether it may have written something and never heard so.
   */
  closePage(page, keepsCommits) {
    const wasUninformed = this.#tasks.some((task) => task.page === page && task.source === 'idb');
    page.isClosed = true;
    this.pages = this.pages.filter((other) => other !== page);
    this.#tasks = this.#tasks.filter((task) => task.page !== page);
    for (const [id, timer] of this.#timers) if (timer.page === page) this.#timers.delete(id);
    this.locks.releaseAllOf(page);
    return this.disk.abandon(page, keepsCommits) || wasUninformed;
  }

  async setOnline(isOnline) {
    this.isOnline = isOnline;
    for (const page of this.pages) {
      await this.run(page, () => page.window.fire(isOnline ? 'online' : 'offline'));
    }
  }

  /** Runs code as a task of a page, with all the microtasks that follow from it. */
  run(page, code) {
    this.page = page;
    this.now++;
    this.taskCount++;
    code();
    return microtasks();
  }

  /** Queues a task. Those of one page and one source keep their order; all others may overtake. */
  post(page, source, code) {
    if (!page.isClosed) this.#tasks.push({ page, source, code });
  }

  setTimer(code, delay, repeats) {
    const period = Math.max(Number(delay) || 0, 0);
    this.#timerCount++;
    this.#timers.set(this.#timerCount, {
      page: this.page,
      due: this.now + period,
      code,
      period: repeats ? period : undefined,
    });
    return this.#timerCount;
  }

  clearTimer(id) {
    this.#timers.delete(id);
  }

  /** Does one piece of the work that is ready, which `choice` picks. Returns whether there was any. */
  async step(choice = 0) {
    this.#postDueTimers();
    const tasks = choice === 0 ? this.#tasks.slice(0, 1) : this.#firstOfEachSource();
    const transactions = choice === 0 && tasks.length ? [] : this.disk.ready();
    const count = tasks.length + transactions.length;
    if (count === 0) return false;
    const task = tasks[choice % count];
    if (task) {
      this.#tasks.splice(this.#tasks.indexOf(task), 1);
      if (choice) this.log.say(`     (${task.page.name} gets a task: ${task.source})`);
      await this.run(task.page, task.code);
    } else {
      const transaction = transactions[(choice % count) - tasks.length];
      if (choice) this.log.say(`     (the disk works on ${transaction.label})`);
      transaction.advance();
    }
    return true;
  }

  /** Works until nothing is left but distant timers, or until `isDone`. */
  settle(isDone = () => false) {
    return this.#work(
      () => Math.min(this.disk.nextDue(), this.#nextTimer(this.now + SHORT_WAIT)),
      isDone,
    );
  }

  /** Lets time pass, and does all that falls due in it. */
  async wait(duration) {
    const end = this.now + duration;
    await this.#work(
      () => {
        const due = Math.min(this.disk.nextDue(), this.#nextTimer(end));
        return due <= end ? due : Infinity;
      },
      () => false,
    );
    this.now = Math.max(this.now, end);
  }

  async #work(nextDue, isDone) {
    for (let steps = 0; !isDone() && !this.log.hasFailed; steps++) {
      if (steps > MOST_STEPS) return this.log.fail('livelock', 'the tabs never come to rest');
      if (await this.step()) continue;
      const due = nextDue();
      if (due === Infinity) return;
      this.now = Math.max(this.now, due);
    }
  }

  #nextTimer(latest) {
    let next = Infinity;
    for (const { due } of this.#timers.values()) if (due <= latest) next = Math.min(next, due);
    return next;
  }

  #postDueTimers() {
    if (this.#nextTimer(this.now) === Infinity) return;
    const dueTimers = [...this.#timers].filter(([, timer]) => timer.due <= this.now);
    for (const [id, timer] of dueTimers.sort(([, a], [, b]) => a.due - b.due)) {
      timer.due = Infinity;
      this.post(timer.page, 'timer', () => this.#ring(id, timer));
    }
  }

  #ring(id, timer) {
    // It may have been cleared while its task was waiting.
    if (!this.#timers.has(id)) return;
    if (timer.period === undefined) this.#timers.delete(id);
    else timer.due = this.now + timer.period;
    timer.code();
  }

  #firstOfEachSource() {
    const firsts = [];
    for (const task of this.#tasks) {
      const isBehind = firsts.some(
        ({ page, source }) => page === task.page && source === task.source,
      );
      if (!isBehind) firsts.push(task);
    }
    return firsts;
  }
}
