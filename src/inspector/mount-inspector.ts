import { auditTime, interval, merge, Observable, type Subscription, tap } from 'rxjs';
import type { Cache } from '../cache';
import { portsOf } from '../cache/port';
import { demand } from '../errors';
import type { Store } from '../store';
import type { Edit } from '../store/port';
import { commitLine, conflictLine, editLine, type Line, queryLine } from './lines';
import { Section } from './section';

/** The options of `mountInspector`. */
export interface InspectorOptions<T> {
  /** Shows this cache's queries too. */
  cache?: Cache<T>;
  /** How many commits the log keeps. 50 by default. */
  limit?: number;
}

const REDRAW_DELAY = 50;
// Ages change with no commit.
const TICK = 1000;

// Colours come from the page, so the panel follows its theme.
const STYLE = `
:host { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(16em, 100%), 1fr)); gap: 1em; font-size: 13px; }
h3, p, ul { margin: 0; padding: 0; font-size: inherit; }
ul { max-height: 14em; margin-top: 0.4em; overflow: auto; }
li { display: grid; grid-template-columns: 1fr auto; column-gap: 0.6em; padding: 0.4em 0.2em; border-top: 1px solid #8886; }
b, p { grid-column: 1; font-family: ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
button { grid-area: 1 / 2 / 3; align-self: start; min-height: 24px; font: inherit; color: inherit; background: none; border: 1px solid #888; border-radius: 4px; cursor: pointer; }`;

/**
 * Appends a panel of a store's queries, pending edits with their save states, conflicts and latest
 * commits. Looking does not count as using: it loads nothing and keeps nothing from being collected.
 * Unsubscribe to remove it.
 */
export function mountInspector<T extends object>(
  container: HTMLElement,
  store: Store<T>,
  { cache, limit = 50 }: InspectorOptions<T> = {},
): Subscription {
  demand(container?.nodeType, 'A container element is wanted', container);
  demand(limit >= 0, 'limit is 0 or more', limit);
  const { port, cachePort } = portsOf(store, cache);
  const page = container.ownerDocument;
  const host = container.appendChild(page.createElement('div'));
  const root = host.attachShadow({ mode: 'open' });
  root.appendChild(page.createElement('style')).textContent = STYLE;
  const queries = cachePort && new Section(root, 'Queries');
  const [edits, conflicts, commits] = ['Pending edits', 'Conflicts', 'Commits'].map(
    (name) => new Section(root, name),
  );

  let nextId = 0;
  const ids = new WeakMap<object, number>();
  const withId = <V extends object>(item: V): [number, V] => [
    ids.get(item) ?? (ids.set(item, nextId), nextId++),
    item,
  ];
  let log: Line[] = [];
  const draw = (): void => {
    const dirty: [number, Edit<T>][] = [];
    port.state().edits.forEach((edit, handle) => dirty.push([handle, edit]));
    if (cachePort) {
      queries?.show([...cachePort.queries()].map(withId), (entry) => queryLine(cachePort, entry));
    }
    edits.show(dirty, (edit) => editLine(store, edit));
    conflicts.show(
      dirty.filter(([, { conflict }]) => conflict),
      (edit) => conflictLine(port, edit),
    );
    commits.show(log.map(withId), (line) => line);
  };
  draw();

  const logged$ = store.changes$.pipe(
    tap((changes) => (log = [commitLine(port, changes), ...log].slice(0, limit))),
  );
  const stirred$ = new Observable((subscriber) =>
    port.notifier.listen({ changed: () => subscriber.next(undefined), ended() {} }),
  );
  const subscription = merge(logged$, stirred$, interval(TICK))
    .pipe(auditTime(REDRAW_DELAY))
    .subscribe(draw);
  subscription.add(() => host.remove());
  subscription.add(port.notifier.onEnd(() => subscription.unsubscribe()));
  return subscription;
}
