import { demand } from '../../errors';
import { isObject } from '../../identity/kind';

/** What a saver can learn of the save that it was called for. */
export interface SaveContext {
  /** The `signal` of the call of `save`, or one that never aborts. */
  readonly signal: AbortSignal;
  /**
   * A random text, fit for an idempotency key. It repeats only when an unsure attempt is repeated
   * with the same value, also after a reload or from another tab.
   */
  readonly key: string;
  /** Whether the row was never seen whole, so that sending it as the whole would erase fields. */
  readonly partial: boolean;
}

/** What the library's own savers may ask besides. */
interface FullSaveContext extends SaveContext {
  isIdentityField(field: string): boolean;
}

// Savers keep their released arguments, so the context is found through those. The map is shared
// through a registered symbol, because a saver may come from the other of the ESM and CJS builds.
const CONTEXTS = /* @__PURE__ */ Symbol.for('samekey.saveContexts');

function contexts(): WeakMap<object, FullSaveContext> {
  const holder = globalThis as { [CONTEXTS]?: WeakMap<object, FullSaveContext> };
  holder[CONTEXTS] ??= new WeakMap();
  return holder[CONTEXTS];
}

export function setSaveContext(
  handed: object | undefined,
  context: SaveContext,
  isIdentityField: (field: string) => boolean = () => false,
): void {
  if (!handed) return;
  // It is not enumerable, so an app that spreads or logs the context sees only what is public.
  const full = Object.defineProperty({ ...context }, 'isIdentityField', { value: isIdentityField });
  contexts().set(handed, Object.freeze(full as FullSaveContext));
}

/** As `saveContext`, but undefined for an object that no save has handed out. */
export function findSaveContext(handed: unknown): FullSaveContext | undefined {
  return isObject(handed) ? contexts().get(handed) : undefined;
}

/** Inside a saver: the context of the save, given the entity or change set that it was handed. */
export function saveContext(handed: object): SaveContext {
  const context = findSaveContext(handed);
  demand(context, 'saveContext takes the very object that the saver was handed', handed);
  return context;
}
