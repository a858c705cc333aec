interface ScrollPosition {
  readonly element: Element;
  readonly left: number;
  readonly top: number;
}

/**
 * Notes the scroll positions that moving these rows would disturb, and returns the function that
 * puts them back. A box within a row starts from 0 when the row is inserted again, and a box around
 * the rows scrolls along with a row that the browser had taken as its anchor.
 */
export function keepScroll(container: Element, moving: readonly Element[]): () => void {
  // Reading a position forces a layout, which a change without moves need not pay for.
  if (moving.length === 0) return () => {};
  const within = moving.flatMap(elementsWithin).map(positionOf).filter(isScrolled);
  const around = elementsAround(container).map(positionOf);
  return () => {
    // All are read before any is written, so that there is one layout.
    for (const { element, left, top } of [...within, ...around].filter(isDisturbed)) {
      element.scrollTo({ left, top, behavior: 'instant' });
    }
  };
}

/** The element and all that it holds, in open shadow trees too. */
function elementsWithin(root: Element): Element[] {
  return [root, ...root.querySelectorAll('*')].flatMap((element) => {
    const shadowChildren = [...(element.shadowRoot?.children ?? [])];
    return [element, ...shadowChildren.flatMap(elementsWithin)];
  });
}

/** The element and its ancestors. */
function elementsAround(inner: Element): Element[] {
  const elements: Element[] = [];
  for (let element: Element | null = inner; element; element = element.parentElement) {
    elements.push(element);
  }
  return elements;
}

function positionOf(element: Element): ScrollPosition {
  return { element, left: element.scrollLeft, top: element.scrollTop };
}

function isScrolled({ left, top }: ScrollPosition): boolean {
  return left !== 0 || top !== 0;
}

function isDisturbed({ element, left, top }: ScrollPosition): boolean {
  return element.scrollLeft !== left || element.scrollTop !== top;
}
