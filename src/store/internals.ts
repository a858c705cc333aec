import { demand } from '../errors';
import type { Source } from './state/source';

// A registered symbol, so that objects made by the ESM build work with the CJS build.
const INTERNALS = /* @__PURE__ */ Symbol.for('samekey.internals');

/**
 * Finishes a public object. It is frozen and made of closures, so that its methods can be passed
 * around and a framework's proxy leaves it alone.
 */
export function publish<P extends object>(face: P, internals: object): P {
  return Object.freeze(Object.defineProperty(face, INTERNALS, { value: internals }));
}

/** What `publish` hid in a public object, which is refused unless it has this `part`. */
export function internalsOf<I>(face: unknown, part: keyof I & string, wanted: string): I {
  const internals = (face as Record<symbol, I | undefined> | undefined)?.[INTERNALS];
  demand(internals?.[part], `${wanted} is wanted`, face);
  return internals;
}

export function sourceOf<T>(list: unknown): Source<T> {
  return internalsOf<{ source: Source<T> }>(list, 'source', 'A store, query or view').source;
}
