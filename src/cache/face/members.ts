// An app may hold thousands of queries and use two members of each. So all queries of a kind share
// their getters, and a stream or method is made when it is first read.
import { internalsOf, publish, type Source } from '../../store/port';
import type { QueryReader } from './reader';

type Reader = QueryReader<object>;

/** How one kind of public query is made from its reader. */
interface Members {
  /** Worked out at each read. */
  readonly values: Record<string, (reader: Reader) => unknown>;
  /** Made once. A method is a closure, so it can be passed around. */
  readonly parts: Record<string, (reader: Reader) => unknown>;
  readonly source: (reader: Reader) => Source<object>;
}

class Internals {
  readonly reader: Reader;
  readonly #members: Members;
  readonly #made: Record<string, unknown> = {};
  #source: Source<object> | undefined;

  constructor(reader: Reader, members: Members) {
    this.reader = reader;
    this.#members = members;
  }

  get source(): Source<object> {
    this.#source ??= this.#members.source(this.reader);
    return this.#source;
  }

  read(name: string): unknown {
    const { values, parts } = this.#members;
    if (name in values) return values[name](this.reader);
    this.#made[name] ??= parts[name](this.reader);
    return this.#made[name];
  }
}

/** Returns the function that makes the public queries of one kind. */
export function queryKind(members: Members): (reader: unknown) => unknown {
  const getters: PropertyDescriptorMap = {};
  for (const name of Object.keys({ ...members.values, ...members.parts })) {
    getters[name] = {
      enumerable: true,
      get(this: unknown) {
        return internalsOf<Internals>(this, 'reader', 'A query').read(name);
      },
    };
  }
  return (given) => {
    const reader = given as Reader;
    const face = Object.defineProperties({ key: reader.entry().key }, getters);
    return publish(face, new Internals(reader, members));
  };
}
