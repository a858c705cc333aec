import { KeyMap } from '../../collections/key-map';
import { type Handle, NO_HANDLE, type StorePort, type Tick } from '../../store/port';
import { storedIdentityOf } from '../codec';
import { findExactly, type ServerRow } from '../server-row';
import type { Removal } from './stored-page';

/** The entities that the server has removed, as far as any page or this tab knows. */
export class Removals<T extends object> {
  readonly #port: StorePort<T>;
  /** For how long a removal is kept, in milliseconds. 0 where no other tab would hear of it. */
  readonly #lifetime: number;
  readonly #latest: KeyMap<unknown, Removal>;

  constructor(port: StorePort<T>, lifetime: number) {
    this.#port = port;
    this.#lifetime = lifetime;
    this.#latest = new KeyMap(port.keying.strategy);
  }

  has(key: unknown): boolean {
    return this.#latest.get(key) !== undefined;
  }

  /** An entity's removal, in the form in which it competes with rows. */
  asRow(handle: Handle): ServerRow<T> | undefined {
    const port = this.#port;
    const removal = this.#latest.size ? this.#latest.get(port.keysOf(handle)[0]) : undefined;
    if (!removal) return undefined;
    const { asOf } = removal;
    const noFacts = port.facts(NO_HANDLE);
    return { row: undefined, facts: { ...noFacts, asOf, receivedAt: asOf } };
  }

  file(removal: Removal): void {
    const known = this.#latest.get(removal.key);
    if (!known || known.asOf < removal.asOf) this.#latest.set(removal.key, removal);
  }

  /** Files a removal that this tab has heard of. Returns it, if it is to be stored. */
  add(entity: T, asOf: Tick): Removal | undefined {
    if (!this.#lifetime) return undefined;
    const port = this.#port;
    const removal = {
      key: port.keying.keyOf(entity),
      identity: storedIdentityOf(port, entity),
      asOf,
    };
    this.file(removal);
    return removal;
  }

  isExpired({ asOf }: Removal): boolean {
    return asOf < Date.now() - this.#lifetime;
  }

  /** Of the removals of a page that goes, returns those to store again. Forgets those that are over. */
  prune(removals: readonly Removal[]): Removal[] {
    const kept: Removal[] = [];
    for (const removal of removals.filter((each) => this.#isLatest(each))) {
      if (this.isExpired(removal) || this.#hasNewerRow(removal)) this.#latest.delete(removal.key);
      else kept.push(removal);
    }
    return kept;
  }

  clear(): void {
    this.#latest.clear();
  }

  #isLatest({ key, asOf }: Removal): boolean {
    return (this.#latest.get(key)?.asOf ?? asOf) === asOf;
  }

  #hasNewerRow({ key, asOf }: Removal): boolean {
    const handle = findExactly(this.#port, key);
    return !!this.#port.original(handle) && this.#port.facts(handle).asOf > asOf;
  }
}
