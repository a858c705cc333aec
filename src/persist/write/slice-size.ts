// A slice is the pages of one task and one write. An edit may have to wait for one, so it is short.

const MOST_PAGES = 10;
const MOST_MILLISECONDS = 20;
/** Slices grow from one page while their writes take less than this, and shrink on a slower disk. */
const QUICK_WRITE = 40;

export class SliceSize {
  #pages = 1;

  /** Begins a slice. Returns a test of whether it is over, once it has so many pages. */
  begin(): (pageCount: number) => boolean {
    const endsAt = Date.now() + MOST_MILLISECONDS;
    return (pageCount) => pageCount >= this.#pages || Date.now() > endsAt;
  }

  noteWritten(milliseconds: number): void {
    const pages = milliseconds < QUICK_WRITE ? this.#pages * 2 : Math.ceil(this.#pages / 2);
    this.#pages = Math.min(pages, MOST_PAGES);
  }

  reset(): void {
    this.#pages = 1;
  }
}
