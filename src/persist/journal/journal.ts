import type { SamekeyError } from '../../errors';
import type { Handle } from '../../store/port';
import { type Context, LONGEST_SLEEP } from '../context';
import { Outbox } from '../outbox';
import { EntryWriter } from './entry-writer';
import { Expiries } from './expiries';
import { Inbox } from './inbox';
import { Ledger } from './ledger';
import { Pruner } from './pruner';
import { Recorder } from './recorder';

/** The mirror's part for the user's acts. */
export interface Journal<T extends object> {
  /** Apart from that of the rows, so that an edit waits for at most one slice of a bulk write. */
  readonly outbox: Outbox;
  readonly inbox: Inbox<T>;
  readonly ledger: Ledger<T>;
  readonly recorder: Recorder<T>;
  readonly entryWriter: EntryWriter<T>;
  readonly pruner: Pruner<T>;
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
  const entryWriter = new EntryWriter({ context, ledger, outbox });
  const pruner = new Pruner(port, ledger, connection.isOnServer ? 0 : LONGEST_SLEEP, (handle) => {
    onPruned(handle);
    entryWriter.drop(handle);
  });
  return {
    outbox,
    ledger,
    entryWriter,
    pruner,
    recorder: new Recorder(port, ledger, keyMaker.writer),
    inbox: new Inbox((handle) => port.isAwaitingReply(handle)),
    expiries: new Expiries(keyMaker, outbox),
    takenOver: new Map(),
  };
}
