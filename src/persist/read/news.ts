import type { StorePort } from '../../store/port';
import type { Codec } from '../codec';
import { factsOf, readEntityRecord } from '../format-1';
import { entryOfFormat1 } from '../journal/format-1-entry';
import type { KeyedEntry } from '../journal/inbox';
import { readEntry } from '../journal/stored-entry';
import { kindOf } from '../keys';
import { type QueryRecord, readQueryRecord } from '../query-record';
import { ROWS_IN_A_PAGE } from '../rows/shelf';
import { type PageContent, readPage } from '../rows/stored-page';
import type { ServerRow } from '../server-row';
import { type Faults, noteFault } from './unreadable';

export interface PageNews<T> {
  readonly recordKeys: readonly string[];
  readonly isFullyReadable: boolean;
  readonly content: PageContent<T>;
  /** Whether it is of an older format, or an older version of the app. */
  readonly needsRewrite: boolean;
}

interface ListNews {
  readonly recordKey: string;
  readonly record: QueryRecord;
  readonly needsRewrite: boolean;
}

/** The new records of one pull, decoded and sorted by kind. */
export interface News<T> {
  readonly entries: KeyedEntry<T>[];
  readonly pages: PageNews<T>[];
  readonly lists: ListNews[];
  readonly expiries: [key: string, time: number][];
  readonly faults: Faults;
}

/** A record that cannot be read is noted, and holds back no other. */
export function readNews<T extends object>(
  port: StorePort<T>,
  codec: Codec<T>,
  records: readonly (readonly [key: string, text: unknown])[],
  wantsQueries: boolean,
): News<T> {
  const news: News<T> = { entries: [], pages: [], lists: [], expiries: [], faults: new Map() };
  const rowsOfFormat1: [string, ServerRow<T>][] = [];

  const readers: Record<string, ((key: string, text: unknown) => void) | undefined> = {
    journal: (key, text) => news.entries.push([key, readEntry(port, codec.decode(2, text))]),
    page(key, text) {
      const decoded = codec.decode(2, text);
      let isFullyReadable = true;
      const content = readPage(port, decoded, (cause) => {
        isFullyReadable = false;
        noteFault(news.faults, key, cause);
      });
      news.pages.push({
        recordKeys: [key],
        isFullyReadable,
        content,
        needsRewrite: decoded.isOfOlderApp,
      });
    },
    list: (key, text) => readQuery(2, key, text),
    expiry(key, text) {
      const time = Number(text);
      if (!Number.isFinite(time)) throw new Error('It is not a time.');
      news.expiries.push([key, time]);
    },
    entity(key, text) {
      const decoded = codec.decode(1, text);
      const { isOfOlderApp } = decoded;
      const record = readEntityRecord(port, decoded);
      if (record.edit ?? record.origin) {
        news.entries.push([key, entryOfFormat1(port, record, isOfOlderApp)]);
      } else {
        rowsOfFormat1.push([key, { row: record.original, facts: factsOf(record), isOfOlderApp }]);
      }
    },
    query: (key, text) => readQuery(1, key, text),
  };

  function readQuery(format: 1 | 2, key: string, text: unknown): void {
    if (!wantsQueries) return;
    const decoded = codec.decode(format, text);
    const record = readQueryRecord(decoded, port.keying.isOpaque);
    news.lists.push({ recordKey: key, record, needsRewrite: format === 1 || decoded.isOfOlderApp });
  }

  for (const [key, text] of records.toSorted(([a], [b]) => (a < b ? -1 : 1))) {
    try {
      if (Object.hasOwn(readers, kindOf(key))) readers[kindOf(key)]?.(key, text);
    } catch (cause) {
      noteFault(news.faults, key, cause);
    }
  }
  news.pages.push(...asPages(rowsOfFormat1));
  news.pages.sort((a, b) => a.content.position - b.content.position);
  return news;
}

function asPages<T>(records: readonly (readonly [string, ServerRow<T>])[]): PageNews<T>[] {
  const pages: PageNews<T>[] = [];
  for (let start = 0; start < records.length; start += ROWS_IN_A_PAGE) {
    const part = records.slice(start, start + ROWS_IN_A_PAGE);
    // Counted from the end, so that what a killed migration has left keeps its place.
    const position = start - records.length;
    const content = { position, rows: part.map(([, row]) => row), removals: [] };
    pages.push({
      recordKeys: part.map(([key]) => key),
      isFullyReadable: true,
      content,
      needsRewrite: true,
    });
  }
  return pages;
}
