import type { Handle, Row } from '../store/port';
import { longestRise } from '../views/list-ops';
import { keepScroll } from './scroll';

/** How items become elements. */
export interface RowRenderer<T, E extends Element> {
  /** Makes the element for an item, filled in. */
  create(item: T): E;
  /** Called only when the item has changed. */
  update(element: E, item: T): void;
  /** Called when the element has been taken out. */
  destroy?(element: E, item: T): void;
}

interface Shown<T, E> {
  readonly element: E;
  value: T;
  /** Its place when the rows were last shown. */
  index: number;
}

/** The index of a row that has no place to keep. `longestRise` passes over it. */
const NO_PLACE = -1;

type Movable = Element & { moveBefore?(node: Node, before: Node | null): void };

/** Keeps one element for each entity in a container, whose other children it leaves alone. */
export class Rows<T, E extends Element> {
  readonly #container: Movable;
  readonly #renderer: RowRenderer<T, E>;
  #shown = new Map<Handle, Shown<T, E>>();

  constructor(container: Element, renderer: RowRenderer<T, E>) {
    this.#container = container;
    this.#renderer = renderer;
  }

  /** The row that holds the focus. */
  focused(): Handle | undefined {
    const { activeElement } = this.#container.getRootNode() as Partial<DocumentOrShadowRoot>;
    if (!activeElement || !this.#container.contains(activeElement)) return undefined;
    for (const [handle, { element }] of this.#shown) {
      if (element.contains(activeElement)) return handle;
    }
    return undefined;
  }

  /** Returns the elements, in order. */
  show(rows: readonly Row<T>[]): E[] {
    const old = this.#shown;
    const renderer = this.#renderer;
    const next = rows.map(
      ({ handle, value }) =>
        old.get(handle) ?? { element: renderer.create(value), value, index: NO_PLACE },
    );
    const end = [...old.values()].at(-1)?.element.nextSibling ?? null;
    const staying = this.#stayingIndexes(next);
    const moving = next.filter(({ index }) => index !== NO_PLACE && !staying.has(index));
    const restoreScroll = keepScroll(
      this.#container,
      moving.map(({ element }) => element),
    );

    // This comes before the DOM is touched, as removing a focused input runs the app's handlers.
    this.#shown = new Map(rows.map(({ handle }, i) => [handle, next[i]]));
    const gone = [...old].filter(([handle]) => !this.#shown.has(handle));
    this.#arrange(next, staying, end);
    for (const [, { element }] of gone) element.remove();
    restoreScroll();

    for (const [, { element, value }] of gone) renderer.destroy?.(element, value);
    next.forEach((shown, i) => {
      if (shown.value === rows[i].value) return;
      shown.value = rows[i].value;
      renderer.update(shown.element, shown.value);
    });
    return next.map(({ element }) => element);
  }

  /** The old indexes of the most rows that can stay where they are. */
  #stayingIndexes(next: readonly Shown<T, E>[]): Set<number> {
    const indexes = next.map(({ index }) => index);
    const pinned = this.#pinnedRow();
    if (!pinned || !next.includes(pinned)) return longestRise(indexes);

    // A row that changes sides with the pinned one must be the one that moves.
    const pinnedPlace = next.indexOf(pinned);
    return longestRise(
      indexes.map((index, place) => {
        const wasBefore = index < pinned.index;
        const isBefore = place < pinnedPlace;
        return wasBefore === isBefore ? index : NO_PLACE;
      }),
    );
  }

  /** Without moveBefore a moved element loses the focus, so its neighbours move around it. */
  #pinnedRow(): Shown<T, E> | undefined {
    if (this.#hasMoveBefore()) return undefined;
    const handle = this.focused();
    return handle === undefined ? undefined : this.#shown.get(handle);
  }

  #hasMoveBefore(): boolean {
    return this.#container.moveBefore !== undefined && this.#container.isConnected;
  }

  /** Works from the last row to the first, so that each row's successor is already in place. */
  #arrange(next: readonly Shown<T, E>[], staying: Set<number>, end: Node | null): void {
    let successor = end;
    for (let index = next.length - 1; index >= 0; index--) {
      const shown = next[index];
      if (!staying.has(shown.index)) this.#place(shown.element, successor);
      shown.index = index;
      successor = shown.element;
    }
  }

  #place(element: E, successor: Node | null): void {
    const container = this.#container;
    if (this.#hasMoveBefore() && element.parentNode === container) {
      container.moveBefore?.(element, successor);
    } else {
      container.insertBefore(element, successor);
    }
  }
}
