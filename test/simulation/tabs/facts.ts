import { FIELDS, show, valueOf } from './rows';

/**
 * What is known of one row, by name. `wishes` has the user's last word on each field, and under
 * `exists` on the row itself. A wish is one of two kinds:
 * - `write`: the value must reach the server, and no older value of the user's may follow it.
 * - `drop`: the value was taken back, and must not end on the server.
 *
 * A wish is waived if its tab dies before a flush, or the user overrules it in a conflict.
 */
class Fact {
  wishes = {};
  /** Every value that an act of the user has put on the screen. */
  typed = new Set();
  /** Every value that has been on a screen. */
  shown = new Set();
  /** Values, and `'removal'`, that the server took although no tab durably heard so. */
  unsure = new Set();
  /** Values of colleagues that came in the reply to a save. */
  inReplies = new Set();
  /** For each field, the last value of the user's that the server took. */
  lastTaken = {};
  /** The ids under which the user has acted on it. */
  idsActedOn = new Set();
  /** The requests to create it, as sent. */
  creates = [];
  /** The tabs that have saved it since all tabs last agreed on it. */
  senders = new Set();
  /** The rows of updates that ended with no definite answer. */
  updatesInDoubt = new Set();
  /** A request to remove it has ended with no definite answer. */
  isRemovalInDoubt = false;
  hasExisted = false;
  mayBeRecreated = false;
  mayBeRemoved = false;
  wasResolved = false;
  wasInConflict = false;
  staleAnswers = 0;
  /** The server took a create, and the reply was lost. */
  isCreateInDoubt = false;
  /** Why no client could know what became of this row. Its wishes are then not checked. */
  excuse;

  constructor(name) {
    this.name = name;
  }

  waive(subject) {
    if (this.wishes[subject]) this.wishes[subject].isWaived = true;
  }
}

/** The facts of all rows. */
export class Facts {
  #byName = new Map();
  #hasKeys;

  constructor({ server }) {
    this.#hasKeys = server?.hasKeys;
  }

  of(name) {
    if (!this.#byName.has(name)) this.#byName.set(name, new Fact(name));
    return this.#byName.get(name);
  }

  all() {
    return [...this.#byName.values()];
  }

  /** The wishes that must hold: `{ fact, subject, wish }`. */
  binding() {
    return this.all()
      .filter((fact) => !fact.excuse)
      .flatMap((fact) =>
        Object.entries(fact.wishes).map(([subject, wish]) => ({ fact, subject, wish })),
      )
      .filter(({ wish }) => !wish.isWaived);
  }

  noteShown(rows) {
    for (const row of rows) {
      for (const field of FIELDS) this.of(row.name).shown.add(valueOf(row, field));
    }
  }

  /** Notes that a request has ended with no definite answer, whether or not the server took it. */
  noteDoubt({ type, row }) {
    if (type === 'remove') this.of(row.name).isRemovalInDoubt = true;
    if (type === 'update') this.of(row.name).updatesInDoubt.add(show(row));
  }

  /** Notes that no tab will durably know the outcome of a request. */
  loseReply(request) {
    const { type, row, isServed, error } = request;
    if (type === 'list' || !isServed || error) return;
    const fact = this.of(row.name);
    request.isLost = true;
    if (type === 'create') {
      fact.isCreateInDoubt = true;
      // A key lets the client find out by asking again, unless the user has withdrawn the row.
      if (!this.#hasKeys || fact.mayBeRemoved) fact.excuse ??= 'the reply to its create was lost';
    } else if (type === 'remove') fact.unsure.add('removal');
    else for (const field of FIELDS) fact.unsure.add(valueOf(row, field));
  }

  /** The reply to a create waits for a save of its duplicate, and dies with the tab meanwhile. */
  loseRepliesWaitingFor({ tab, type, row }) {
    if (type === 'list') return;
    for (const create of this.of(row.name).creates) {
      const isWaiting = create.tab === tab && create.row.id !== row.id;
      if (
        isWaiting &&
        tab.store.saveState(create.row.id).status === 'saving' &&
        !tab.store.original(create.row.id)
      ) {
        this.loseReply(create);
      }
    }
  }

  /** A value that was taken back in flight, and flushed so, is not excused by the tab's death. */
  noteTakenBackInFlight({ type, row, original, isServed, error, isUnrecorded }) {
    if (type !== 'update' || !isServed || error || isUnrecorded) return;
    for (const field of FIELDS) {
      const wish = this.of(row.name).wishes[field];
      const sent = valueOf(row, field);
      if (wish?.kind === 'drop' && wish.value === sent && sent !== valueOf(original, field)) {
        wish.wasInFlight = true;
      }
    }
  }
}
