// Each store saves as it always does, with a batch saver that only waits. Once every store is waiting
// or done, their changes go out in one request, and each gets its part of the reply.
import { isObservable, lastValueFrom } from 'rxjs';
import { type ChangeSet, noChanges } from '../collections/change-set';
import { fail, show } from '../errors';
import { isObject } from '../identity/kind';
import { saveContext } from '../store';
import { type Handle, type SavedRows, setSaveContext } from '../store/port';
import { linksOf } from './link';
import type { AnyPort, Member, Part, SaveMember } from './stores';

/** A store's call of its saver, which waits for the request. */
interface Waiting {
  readonly changes: ChangeSet<object>;
  readonly handles: ReadonlySet<Handle>;
  readonly resolve: (rows: SavedRows<object> | undefined) => void;
  readonly reject: (error: unknown) => void;
}

export async function saveInOneRequest(
  members: readonly Member[],
  chosen: ReadonlyMap<AnyPort, Handle[]>,
  save: SaveMember,
): Promise<Part[]> {
  const request = new JointRequest(members);
  const parts: Promise<Part>[] = [];
  // One after another and parents first. So a child knows which parents go along, and two tabs
  // claim their entities in the same order.
  for (const member of parentsFirst(members)) {
    const { part, isWaitingOrDone } = request.start(member, chosen.get(member.port) ?? [], save);
    parts.push(part);
    await isWaitingOrDone;
  }
  return Promise.all(parts);
}

function parentsFirst(members: readonly Member[]): Member[] {
  const seen = new Set<AnyPort>();
  const sorted: Member[] = [];
  const visit = (port: AnyPort): void => {
    if (seen.has(port)) return;
    seen.add(port);
    for (const link of linksOf(port)) if (link.child === port) visit(link.parent);
    sorted.push(...members.filter((member) => member.port === port));
  };
  for (const { port } of members) visit(port);
  return sorted;
}

/** There is a second request only for what a stale row, or the repeat of an unsure create, leaves. */
class JointRequest {
  readonly #members: readonly Member[];
  readonly #waiting = new Map<Member, Waiting>();
  readonly #done = new Set<Member>();
  /** Those that have been given their part of the reply, and have yet to take it in. */
  readonly #answering = new Set<Member>();
  #resumes: (() => void)[] = [];

  constructor(members: readonly Member[]) {
    this.#members = members;
  }

  start(
    member: Member,
    handles: readonly Handle[],
    save: SaveMember,
  ): { part: Promise<Part>; isWaitingOrDone: Promise<unknown> } {
    let onWaiting = (): void => {};
    const isWaiting = new Promise<void>((resolve) => {
      onWaiting = resolve;
    });
    const wait = (changes: ChangeSet<object>): Promise<SavedRows<object> | undefined> =>
      new Promise((resolve, reject) => {
        this.#waiting.set(member, {
          changes,
          handles: handlesIn(member.port, changes),
          resolve,
          reject,
        });
        onWaiting();
        this.#sendIfComplete();
      });
    const idempotent = 'idempotent' in member.saver && member.saver.idempotent;
    const part = save(member, handles, Object.assign(wait, { idempotent }), {
      isSentAlong: (port, handle) => this.#isSentAlong(port, handle),
      onAnswered: () => this.#noteAnswered(member),
    });
    const isDone = Promise.allSettled([part]).then(() => {
      this.#done.add(member);
      this.#sendIfComplete();
    });
    return { part, isWaitingOrDone: Promise.race([isWaiting, isDone]) };
  }

  /** For a store that has not called its saver yet, this is a forecast, which `#send` checks. */
  #isSentAlong(port: object, handle: Handle): boolean {
    const member = this.#members.find((each) => each.port === port);
    if (!member || this.#done.has(member)) return false;
    const edit = member.port.edit(handle);
    return this.#waiting.get(member)?.handles.has(handle) ?? (!!edit && !edit.conflict);
  }

  #sendIfComplete(): void {
    const isComplete = this.#members.every(
      (each) => this.#waiting.has(each) || this.#done.has(each),
    );
    if (!isComplete || !this.#waiting.size) return;
    const waiting = new Map(this.#waiting);
    this.#waiting.clear();
    this.#send(waiting).then(
      (reply) =>
        this.#answer(waiting, ({ name }, { resolve }) =>
          resolve(Reflect.get(reply, name) as SavedRows<object>),
        ),
      (error: unknown) => this.#answer(waiting, (_, { reject }) => reject(error)),
    );
  }

  async #send(waiting: ReadonlyMap<Member, Waiting>): Promise<object> {
    checkParentsGoAlong(waiting);
    const changes = Object.fromEntries(
      this.#members.map((member) => [member.name, waiting.get(member)?.changes ?? noChanges()]),
    );
    // The key repeats exactly when that of every part does.
    const contexts = [...this.#members].flatMap((member) => {
      const part = waiting.get(member);
      return part ? saveContext(part.changes) : [];
    });
    const key = contexts.map((context) => context.key).join('-');
    setSaveContext(changes, {
      signal: contexts[0].signal,
      key,
      partial: contexts.some(({ partial }) => partial),
    });

    const returned: unknown = await (this.#members[0].saver as (changes: object) => unknown)(
      changes,
    );
    const reply: unknown = isObservable(returned)
      ? await lastValueFrom(returned, { defaultValue: undefined })
      : returned;
    return checkedReply(reply);
  }

  /** Nobody is notified until every store has taken the reply. */
  #answer(
    waiting: ReadonlyMap<Member, Waiting>,
    settle: (member: Member, part: Waiting) => void,
  ): void {
    this.#resumes.push(...this.#members.map(({ port }) => port.notifier.pause()));
    // A store may have to wait for another save before it can take its part, and the page must not.
    const timer = setTimeout(() => this.#resume());
    this.#resumes.push(() => clearTimeout(timer));
    // Children first, so that each changes once, and not also when its parent's id is swapped.
    for (const [member, part] of [...waiting].reverse()) {
      this.#answering.add(member);
      settle(member, part);
    }
  }

  #noteAnswered(member: Member): void {
    this.#answering.delete(member);
    if (!this.#answering.size) this.#resume();
  }

  #resume(): void {
    for (const resume of this.#resumes.splice(0)) resume();
  }
}

function handlesIn(port: AnyPort, { added, modified, removed }: ChangeSet<object>): Set<Handle> {
  const entities = [...added, ...modified.map(({ after }) => after), ...removed];
  return new Set(entities.map((entity) => port.source.handleOf(entity)));
}

function checkParentsGoAlong(waiting: ReadonlyMap<Member, Waiting>): void {
  const sent = new Map([...waiting].map(([{ port }, { handles }]) => [port, handles]));
  for (const [{ name, port }, { handles }] of waiting) {
    for (const link of [...linksOf(port)].filter(({ child }) => child === port)) {
      const isLeftBehind = (key: unknown): boolean =>
        !sent.get(link.parent)?.has(link.parentOf(key));
      const key = [...handles].flatMap((handle) => link.unsavedKeysOf(handle)).find(isLeftBehind);
      if (key === undefined) continue;
      fail(
        'UNSAVED_REFERENCE',
        `A "${link.field}" of "${name}" names ${show(key)}, which cannot be saved now.`,
      );
    }
  }
}

/** The rows by name. A failure that was returned, such as a `Response` of 500, is thrown. */
function checkedReply(reply: unknown): object {
  if (reply == null || reply === '') return {};
  if (reply instanceof Error || (reply as Partial<Response>).ok === false) throw reply;
  if (!isObject(reply) || Array.isArray(reply)) {
    fail(
      'INVALID_REPLY',
      `The saver returned ${show(reply)}. Return nothing, or { added, modified } for each store.`,
    );
  }
  return reply;
}
