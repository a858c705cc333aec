import type { Handle } from '../../store/port';
import type { Removal } from './stored-page';

/** A page that the storage holds, or will once the outbox is written. */
export interface Page {
  /** Its record. Rows of format 1 have one each, and count as a page together. */
  readonly recordKeys: readonly string[];
  readonly position: number;
  readonly handles: readonly Handle[];
  readonly removals: readonly Removal[];
}

export const ROWS_IN_A_PAGE = 500;

export function sizeOf({ handles, removals }: Pick<Page, 'handles' | 'removals'>): number {
  return handles.length + removals.length;
}

const NO_PAGES: readonly Page[] = [];

/** Which page holds which entity. After two tabs have written at once, an entity may be in several. */
export class Shelf {
  readonly #byRecord = new Map<string, Page>();
  /** Most entities are in one page, and share the list of that one. */
  readonly #byHandle = new Map<Handle, readonly Page[]>();

  pages(): Set<Page> {
    return new Set(this.#byRecord.values());
  }

  pageOf(recordKey: string): Page | undefined {
    return this.#byRecord.get(recordKey);
  }

  pagesWith(handle: Handle): readonly Page[] {
    return this.#byHandle.get(handle) ?? NO_PAGES;
  }

  add(page: Page): void {
    const alone = [page];
    for (const key of page.recordKeys) this.#byRecord.set(key, page);
    for (const handle of page.handles) {
      const others = this.#byHandle.get(handle);
      this.#byHandle.set(handle, others ? [...others, page] : alone);
    }
  }

  delete(page: Page): void {
    for (const key of page.recordKeys) this.#byRecord.delete(key);
    for (const handle of page.handles) {
      const pages = this.pagesWith(handle);
      if (pages.length > 1) {
        this.#byHandle.set(
          handle,
          pages.filter((each) => each !== page),
        );
      } else if (pages[0] === page) this.#byHandle.delete(handle);
    }
  }

  clear(): void {
    for (const each of [this.#byRecord, this.#byHandle]) each.clear();
  }
}
