import { type Commit, forEachTouched, type Handle, type State } from '../../store/port';
import type { Entry } from '../query/entry';

/** Tells the few queries that care of what a commit says has changed on the server. */
export class ServerChanges<T extends object> {
  readonly #withIncludes = new Set<Entry<T>>();
  readonly #live = new Set<Entry<T>>();
  readonly #withMorePages = new Set<Entry<T>>();

  /** To be called when an entry's options or result may have changed. */
  update(entry: Entry<T>): void {
    const { options, result, isCollected } = entry;
    const enlist = (entries: Set<Entry<T>>, cares: unknown): void => {
      if (cares && !isCollected) entries.add(entry);
      else entries.delete(entry);
    };
    enlist(this.#withIncludes, options.includes);
    enlist(this.#live, options.live);
    enlist(this.#withMorePages, result?.paging.next !== undefined);
  }

  committed(commit: Commit<T>): void {
    for (const { by, handle, after } of commit.steps) {
      if (by !== 'save' || !after) continue;
      for (const { data } of this.#withIncludes) data.noteChanged(handle, after);
    }
    if (!this.#live.size && !this.#withMorePages.size) return;

    forEachTouched(commit, (handle) => {
      const original = originalIn(commit.after, handle);
      if (original !== originalIn(commit.before, handle)) this.#tell(handle, original);
    });
    for (const { data } of this.#live) data.isReceiving = false;
  }

  #tell(handle: Handle, original: T | undefined): void {
    for (const { data, isFetching } of this.#live) {
      if (data.isReceiving) continue;
      // A listed row that is gone keeps its place, in case it is being edited.
      if (original || !data.rows.list.has(handle)) data.noteChanged(handle, original);
      // The answer that is on its way may still list the row.
      if (!isFetching) data.rows.dropNeedlessNote(handle);
    }
    if (original) return;
    for (const { data } of this.#withMorePages) data.noteLeft(handle);
  }
}

function originalIn<T>({ values, edits }: State<T>, handle: Handle): T | undefined {
  const edit = edits.get(handle);
  return edit ? edit.original : values.get(handle);
}
