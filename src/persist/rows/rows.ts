import { type Context, LONGEST_SLEEP } from '../context';
import { Outbox } from '../outbox';
import { Backlog } from './backlog';
import { PageWriter } from './page-writer';
import { Removals } from './removals';
import { Shelf } from './shelf';

/** The mirror's part for the server's rows. */
export interface Rows<T extends object> {
  /** The lists use it too. */
  readonly outbox: Outbox;
  readonly shelf: Shelf;
  readonly removals: Removals<T>;
  readonly backlog: Backlog<T>;
  readonly pageWriter: PageWriter<T>;
}

export function createRows<T extends object>(context: Context<T>): Rows<T> {
  const { port, connection } = context;
  const outbox = new Outbox();
  const shelf = new Shelf();
  const removals = new Removals(port, connection.isLive ? LONGEST_SLEEP : 0);
  const backlog = new Backlog(port, shelf, removals);
  const pageWriter = new PageWriter({ context, outbox, shelf, removals, backlog });
  return { outbox, shelf, removals, backlog, pageWriter };
}
