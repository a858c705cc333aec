import { type Subscription, tap } from 'rxjs';
import { demand } from '../errors';
import { internalsOf } from '../store/port';
import { asView, type ListSource, type ViewInternals } from '../views/view';
import { type RowRenderer, Rows } from './rows';
import { bindVirtual, type VirtualOptions } from './virtual';

/** The options of `bindList`. */
export interface BindListOptions<T, E extends HTMLElement = HTMLElement> extends RowRenderer<T, E> {
  /** Renders only the rows in sight. */
  virtual?: VirtualOptions;
}

/**
 * Keeps one element for each item of a store, query or view in a container, with the fewest moves.
 * Focus, caret and scroll position survive a reorder. Unsubscribing takes the elements out.
 */
export function bindList<T extends object, E extends HTMLElement = HTMLElement>(
  container: HTMLElement,
  source: ListSource<T>,
  options: BindListOptions<NoInfer<T>, E>,
): Subscription {
  demand(container?.nodeType, 'A container element is wanted', container);
  demand(
    typeof options?.create === 'function' && typeof options.update === 'function',
    'bindList needs create and update',
    options,
  );
  const view = internalsOf<ViewInternals<T>>(asView(source), 'rows$', 'A view');
  const rows = new Rows(container, options);
  const subscription = options.virtual
    ? bindVirtual(container, view, rows, options.virtual)
    : view.rows$.pipe(tap((list) => rows.show(list))).subscribe();
  subscription.add(() => rows.show([]));
  return subscription;
}
