import { fromEvent, merge, Observable, type Subscription, tap } from 'rxjs';
import { demand } from '../errors';
import { observe } from '../store/port';
import { rankOf, sizeOf, slice } from '../views/tree';
import type { ViewInternals } from '../views/view';
import type { Rows } from './rows';

/** Renders only the rows in sight. The container must scroll, and have a height of its own. */
export interface VirtualOptions {
  /** The height of every row, in pixels. */
  rowHeight: number;
  /** How many more rows to render on each side. 5 by default. */
  overscan?: number;
}

export function bindVirtual<T, E extends HTMLElement>(
  container: HTMLElement,
  { source, select }: ViewInternals<T>,
  rows: Rows<T, E>,
  { rowHeight, overscan = 5 }: VirtualOptions,
): Subscription {
  demand(rowHeight > 0, 'virtual takes { rowHeight } in pixels', rowHeight);
  const spacer = addSpacer(container);
  const { position } = container.style;
  if (!isPositioned(container)) container.style.position = 'relative';

  const render = (): void => {
    const { selection, offset, limit } = select();
    const count = Math.max(0, Math.min(limit, sizeOf(selection.tree) - offset));
    spacer.style.height = `${count * rowHeight}px`;
    const { start, end } = rangeInSight(container, count, { rowHeight, overscan });
    const placed = slice(selection.tree, offset + start, offset + end).map((row, i) => ({
      ...row,
      index: start + i,
    }));

    // The row that is being typed in stays, wherever it has gone.
    const handle = rows.focused();
    const value = handle === undefined ? undefined : selection.shown.get(handle);
    if (handle !== undefined && value) {
      const index = rankOf(selection.tree, { handle, value }, selection.order) - offset;
      if (index >= 0 && index < start) placed.unshift({ handle, value, index });
      if (index >= end && index < count) placed.push({ handle, value, index });
    }

    rows.show(placed).forEach((element, i) => {
      positionRow(element, placed[i].index, rowHeight);
      announcePlace(container, element, placed[i].index, count);
    });
  };

  // A render goes through the store's queue, so that a write by a blur handler waits for its end.
  const moves = merge(
    fromEvent(container, 'scroll', { passive: true }),
    resizesOf(container),
  ).subscribe(() => source.notifier.deliver(render));
  const subscription = observe(source, source.frame).pipe(tap(render)).subscribe();
  subscription.add(() => {
    moves.unsubscribe();
    spacer.remove();
    container.style.position = position;
  });
  return subscription;
}

/** The spacer gives the container the scroll height of all its rows. */
function addSpacer(container: HTMLElement): HTMLElement {
  const spacer = container.ownerDocument.createElement(container.matches('ul, ol') ? 'li' : 'div');
  spacer.setAttribute('aria-hidden', 'true');
  spacer.style.visibility = 'hidden';
  container.prepend(spacer);
  return spacer;
}

function isPositioned(element: HTMLElement): boolean {
  // An element outside a document has no computed position.
  const position = element.ownerDocument.defaultView?.getComputedStyle(element).position ?? '';
  return position !== '' && position !== 'static';
}

/** The indexes to render, from `start` up to but not including `end`. */
function rangeInSight(
  container: HTMLElement,
  count: number,
  { rowHeight, overscan }: Required<VirtualOptions>,
): { start: number; end: number } {
  // A container that was given no height grows to fit all rows, and must not be sent them all.
  const windowHeight = container.ownerDocument.defaultView?.innerHeight ?? Infinity;
  const height = Math.min(container.clientHeight, windowHeight);
  const top = Math.max(0, Math.min(container.scrollTop, count * rowHeight - height));
  return {
    start: Math.max(0, Math.floor(top / rowHeight) - overscan),
    end: Math.min(count, Math.ceil((top + height) / rowHeight) + overscan),
  };
}

function positionRow(row: HTMLElement, index: number, rowHeight: number): void {
  Object.assign(row.style, {
    position: 'absolute',
    left: '0',
    right: '0',
    boxSizing: 'border-box',
    top: `${index * rowHeight}px`,
    height: `${rowHeight}px`,
  });
}

/** A screen reader cannot count rows that are not rendered. */
function announcePlace(container: Element, row: Element, index: number, count: number): void {
  if (row.getAttribute('role') === 'row') {
    row.setAttribute('aria-rowindex', String(index + 1));
    container.closest('[role=grid], [role=table]')?.setAttribute('aria-rowcount', String(count));
  } else {
    row.setAttribute('aria-posinset', String(index + 1));
    row.setAttribute('aria-setsize', String(count));
  }
}

function resizesOf(element: Element): Observable<void> {
  return new Observable((subscriber) => {
    if (typeof ResizeObserver === 'undefined') return undefined;
    const observer = new ResizeObserver(() => subscriber.next());
    observer.observe(element);
    return () => observer.disconnect();
  });
}
