// Puts the pages of one pull on the shelf, and finds out what they say of each entity.
import { type Handle, NO_HANDLE, type PortTransaction, type StorePort } from '../../store/port';
import type { PageNews } from '../read/news';
import { newest, type ServerRow } from '../server-row';
import type { Rows } from './rows';
import type { Page } from './shelf';
import { noteDisagreement, tidyAtRestore } from './upkeep';

/** For each entity that the pages name, the newest that they say of it. */
export type PagedRows<T> = ReadonlyMap<Handle, ServerRow<T>>;

/** What a page says of an entity of which an earlier page, or a removal, has said something too. */
interface Overlap<T> {
  readonly handle: Handle;
  readonly earlier: ServerRow<T>;
  readonly later: ServerRow<T>;
}

/** Files one pull. */
export class PageFiler<T extends object> {
  readonly #port: StorePort<T>;
  readonly #tx: PortTransaction<T>;
  readonly #rows: Rows<T>;
  readonly #paged = new Map<Handle, ServerRow<T>>();
  readonly #overlaps: Overlap<T>[] = [];

  constructor(port: StorePort<T>, rows: Rows<T>, tx: PortTransaction<T>) {
    this.#port = port;
    this.#rows = rows;
    this.#tx = tx;
  }

  file(news: readonly PageNews<T>[], { isRestore }: { isRestore: boolean }): PagedRows<T> {
    const { shelf, removals, backlog } = this.#rows;
    // All removals first, as one may be about a row of an earlier page.
    for (const removal of news.flatMap(({ content }) => content.removals)) removals.file(removal);

    for (const each of news) {
      const page = this.#fileContent(each);
      // A page that is partly unreadable stays as it is, and its good rows get another.
      if (!each.isFullyReadable) {
        backlog.markNeeded(page.handles);
        continue;
      }
      if (isRestore) tidyAtRestore(this.#rows, page);
      if (each.needsRewrite) backlog.markOutdated(page);
      shelf.add(page);
    }

    // Last, when the shelf knows all the pages that hold each of these.
    for (const overlap of this.#overlaps) this.#noteOverlap(overlap);
    return this.#paged;
  }

  #fileContent({ recordKeys, content }: PageNews<T>): Page {
    const { position, rows, removals } = content;
    const handles = rows.map((row) => this.#fileRow(row));
    for (const { key } of removals) this.#fileRemoval(key);
    this.#port.witness(position);
    return { recordKeys, position, handles, removals };
  }

  #fileRow(stored: ServerRow<T>): Handle {
    const handle = this.#tx.register(this.#port.keying.keyOf(stored.row as T));
    this.#keepNewest(handle, stored);
    return handle;
  }

  #fileRemoval(key: unknown): void {
    // Also for a row that the store has never had, as an open request may yet bring it.
    const known = this.#port.findKey(key);
    const handle = known === NO_HANDLE ? this.#tx.register(key) : known;
    const removal = this.#rows.removals.asRow(handle);
    if (removal) this.#keepNewest(handle, removal);
  }

  #keepNewest(handle: Handle, later: ServerRow<T>): void {
    const earlier = this.#paged.get(handle) ?? this.#rows.removals.asRow(handle);
    this.#port.witness(later.facts.asOf);
    this.#paged.set(handle, earlier ? newest(this.#port.rules, later, earlier) : later);
    if (earlier) this.#overlaps.push({ handle, earlier, later });
  }

  #noteOverlap({ handle, earlier, later }: Overlap<T>): void {
    const { backlog } = this.#rows;
    const holdsRemovedRow = later.row && !this.#paged.get(handle)?.row;
    if (holdsRemovedRow) backlog.markChanged(handle);
    noteDisagreement(this.#port, backlog, handle, earlier, later);
  }
}
