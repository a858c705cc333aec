import { defer, filter, type Observable } from 'rxjs';
import { sameItems } from '../collections/change-set';
import { demand } from '../errors';
import { demandStrategy } from '../identity/strategy';
import type { Store } from '../store';
import {
  type Frame,
  HandleMap,
  memo,
  observe,
  publish,
  type Row,
  sameRow,
  type Source,
  sourceOf,
} from '../store/port';
import { applyOps, opsOfFewChanges, type WholeList } from './few-changes';
import { Follower } from './follower';
import { type ListOp, listOps } from './list-ops';
import { Selection, type SelectionOptions } from './selection';
import { sizeOf, slice } from './tree';

/** A store, a query, a view or a join. */
export type ListSource<T> =
  | Store<T>
  | {
      /** The whole list, whenever it changes. */
      readonly items$: Observable<readonly T[]>;
    };

/** The options of `createView`, and of its `set`. */
export interface ViewOptions<T> extends SelectionOptions<T> {
  /** How many items to skip. 0 by default. */
  offset?: number | undefined;
  /** The most items to show. No limit by default. */
  limit?: number | undefined;
}

/** A live list. It does no work while unwatched, and is right whenever it is read. */
export interface View<T> {
  /** The items in the window. Reading never fetches. */
  readonly items: readonly T[];
  /** `items`, now and whenever it differs. Subscribing loads a query that is the source. */
  readonly items$: Observable<readonly T[]>;
  /** How many items there are before `offset` and `limit` apply. */
  readonly total: number;
  /** `total`, now and whenever it differs. */
  readonly total$: Observable<number>;
  /** For each change, the steps to the new `items`. The first steps insert what is there. */
  readonly ops$: Observable<readonly ListOp<T>[]>;
  /** A key for a framework's list. It stays the same through edits and the swap of a temporary id. */
  keyOf(item: T): number;
  /** Changes the options that are named. `undefined` clears one. */
  set(options: ViewOptions<T>): void;
}

export interface ViewInternals<T> {
  readonly source: Source<T>;
  readonly rows$: Observable<readonly Row<T>[]>;
  /** All that passes the view, and the part of it that the window shows. */
  readonly select: () => { selection: Selection<T>; offset: number; limit: number };
}

interface ViewFrame<T> extends Frame<T> {
  /** Undefined if the window leaves rows out. */
  readonly whole: WholeList<T> | undefined;
}

function checked<T>(options: ViewOptions<T>): ViewOptions<T> {
  const { offset = 0, limit = 0, distinct } = options;
  for (const count of [offset, limit]) {
    demand(
      count >= 0 && Math.floor(count) === count,
      'offset and limit are whole numbers from 0',
      count,
    );
  }
  for (const rule of [options.filter, options.sort]) {
    demand(!rule || typeof rule === 'function', 'filter and sort are functions', rule);
  }
  if (distinct) demandStrategy(distinct);
  return options;
}

/** Creates a filtered, sorted, deduplicated window on a store, a query or another view. */
export function createView<T extends object>(
  list: ListSource<T>,
  initial: ViewOptions<NoInfer<T>> = {},
): View<T> {
  return viewOver(sourceOf(list), initial);
}

/** The list itself if it is a view, or else a plain view of it. */
export function asView<T extends object>(list: ListSource<T>): View<T> {
  return 'ops$' in Object(list) ? (list as View<T>) : createView(list);
}

export function viewOver<T extends object>(upstream: Source<T>, initial: ViewOptions<T>): View<T> {
  let options = checked({ ...initial });
  const follower = new Follower(upstream, (frame) => new Selection(frame, options));

  const select: ViewInternals<T>['select'] = () => {
    const { offset = 0, limit = Infinity } = options;
    return { selection: follower.read(), offset, limit };
  };

  let held: { inputs: unknown[]; frame: ViewFrame<T> } | undefined;
  const frame = (): ViewFrame<T> => {
    const { selection, offset, limit } = select();
    const { tree, shown, order } = selection;
    const inputs = [tree, order, offset, limit];
    if (!held || !sameItems(held.inputs, inputs)) {
      const rows = (): Row<T>[] => slice(tree, offset, offset + limit);
      let members = offset || limit < sizeOf(tree) ? undefined : shown.version();
      held = {
        inputs,
        frame: {
          order,
          rows,
          whole: members && { tree, order, members },
          // Only a view that is built on this one needs a window's members.
          get members() {
            if (members) return members;
            const window = new HandleMap<T>();
            for (const { handle, value } of rows()) window.set(handle, value);
            return (members = window);
          },
        },
      };
    }
    return held.frame;
  };
  const source: Source<T> = { ...upstream, frame };

  const rows = memo(frame, (now, last?: Row<T>[]) => {
    const next = now.rows();
    return last && sameItems(last, next, sameRow) ? last : next;
  });
  const items = itemsOf(source, frame);
  const total = (): number => sizeOf(follower.read().tree);
  const rows$ = observe(source, rows);

  // A framework asks again for the keys of items that have left the store.
  const keys = new WeakMap<T, number>();
  let strangers = 0;

  return publish<View<T>>(
    {
      get items() {
        return items();
      },
      items$: observe(source, items),
      get total() {
        return total();
      },
      total$: observe(source, total),
      ops$: defer(() => opsOf(source, frame)),
      keyOf(item) {
        const handle = source.handleOf(item);
        const key = handle >= 0 ? handle : (keys.get(item) ?? --strangers);
        keys.set(item, key);
        return key;
      },
      set(changed) {
        options = checked({ ...options, ...changed });
        // Naming a function again selects again, as it may read state that has changed.
        if ('filter' in changed || 'sort' in changed || 'distinct' in changed) follower.reset();
        source.refresh();
      },
    },
    { source, rows$, select } satisfies ViewInternals<T>,
  );
}

/** Reads the items. They are the same array until they change, and a few changes cost one copy. */
function itemsOf<T>(source: Source<T>, frame: () => ViewFrame<T>): () => readonly T[] {
  let whole: WholeList<T> | undefined;
  // Never handed out, because nothing stops a caller from sorting an array that is not frozen.
  let own: T[] = [];
  return memo(frame, (now, last?: readonly T[]) => {
    const ops = opsOfFewChanges(whole, now.whole);
    const before = own;
    if (ops) applyOps(own, ops);
    else own = now.rows().map(({ value }) => value);
    whole = now.whole;
    const isSame = ops ? !ops.length : sameItems(before, own);
    return last && isSame ? last : source.seal(own.slice());
  });
}

/** The steps for one subscriber. */
function opsOf<T>(source: Source<T>, frame: () => ViewFrame<T>): Observable<readonly ListOp<T>[]> {
  let last: ViewFrame<T> | undefined;
  const nextOps = (): ListOp<T>[] => {
    const before = last;
    last = frame();
    if (last === before) return [];
    return opsOfFewChanges(before?.whole, last.whole) ?? listOps(before?.rows() ?? [], last.rows());
  };
  return observe(source, nextOps, (_, ops) => !ops.length).pipe(filter((ops) => ops.length > 0));
}
