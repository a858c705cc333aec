import { HttpError } from 'samekey/http';

export function element<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

export function part<E extends HTMLElement = HTMLElement>(parent: Element, selector: string): E {
  return parent.querySelector(selector) as E;
}

export function fromTemplate(id: string): HTMLElement {
  return document.importNode(
    element<HTMLTemplateElement>(id).content.firstElementChild as HTMLElement,
    true,
  );
}

export function setText(id: string, text: string): void {
  // A live region would read the same text out again.
  if (element(id).textContent !== text) element(id).textContent = text;
}

export function listItem(kind: string, text: string): HTMLElement {
  const item = fromTemplate('change');
  item.className = kind;
  part(item, 'b').textContent = kind;
  part(item, 'span').textContent = text;
  return item;
}

export function showValue(value: unknown): string {
  return typeof value === 'number' ? value.toLocaleString('en') : String(value);
}

export function reasonOf(error: unknown): string {
  if (error instanceof HttpError && error.status === 0) return 'The server cannot be reached.';
  const body = error instanceof HttpError ? (error.body as { error?: string }) : undefined;
  return body?.error ?? (error as Error | undefined)?.message ?? '';
}
