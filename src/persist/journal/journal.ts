import type { SamekeyError } from '../../errors';
import type { Handle } from '../../store/port';
import { type Context, LONGEST_SLEEP } from '../context';
import { Outbox } from '../outbox';
import { EntryWriter } from './entry-writer';
import { Expiries } from './expiries';
import { Filer } from './filer';
import { Ledger } from './ledger';
import { Pruner } from './pruner';
import { Recorder } from './recorder';

/** The mirror's part for the user's acts. */
export interface Journal<T extends object> {
  /** Apart from that of the rows, so that an edit waits for at most one slice of a bulk write. */
  readonly outbox: Outbox;
  readonly ledger: Ledger<T>;
  readonly recorder: Recorder<T>;
  readonly entryWriter: EntryWriter<T>;
  readonly pruner: Pruner<T>;
  readonly filer: Filer<T>;
  readonly expiries: Expiries;
  /** The creates that another tab has taken over in a record that this one cannot read. */
  readonly takenOver: Map<Handle, SamekeyError>;
}

export function createJournal<T extends object>(
  context: Context<T>,
  onPruned: (handle: Handle) => void,
): Journal<T> {
  const { port, connection, keyMaker } = context;
  const outbox = new Outbox();
  const ledger = new Ledger(port);
  // A storage for servers has no tabs whose siblings might come late.
  const keepsSettled = connection.shareQueries === undefined;
  const entryWriter = new EntryWriter({ context, ledger, outbox, keepsSettled });
  const pruner = new Pruner(ledger, keepsSettled ? LONGEST_SLEEP : 0, (handle) => {
    onPruned(handle);
    entryWriter.drop(handle);
  });
  return {
    outbox,
    ledger,
    entryWriter,
    pruner,
    recorder: new Recorder(port, ledger, keyMaker.writer),
    filer: new Filer(port, ledger),
    expiries: new Expiries(keyMaker, outbox),
    takenOver: new Map(),
  };
}
