/** What happened in one history, and the first check that it broke. */
export class Log {
  lines = [];
  #fault;
  #lesserFault;

  constructor(isTracing) {
    this.isTracing = isTracing;
  }

  get hasFailed() {
    return this.#fault !== undefined;
  }

  /** `{ check, text }`, or undefined if every check held. */
  get violation() {
    return this.#fault ?? this.#lesserFault;
  }

  say(text) {
    if (this.isTracing && !this.hasFailed) this.lines.push(text);
  }

  /** Records a violation that ends the history. */
  fail(check, text) {
    this.say(`!! ${check}: ${text}`);
    this.#fault ??= { check, text };
  }

  /** Records a violation and lets the history go on, so that it hides no worse one. */
  note(check, text) {
    if (this.violation) return;
    this.say(`!! ${check}: ${text}`);
    this.#lesserFault = { check, text };
  }
}
