// A record that cannot be read is reported and left in place. It holds back no other, and is never
// replaced, as a later version of the app may read it.
import type { SamekeyError } from '../../errors';
import type { Failures } from '../failures';

/** By the code of their error: the records that could not be read, and why the first could not. */
export type Faults = Map<
  'VERSION_MISMATCH' | 'UNREADABLE_DATA',
  { readonly keys: Set<string>; readonly cause: unknown }
>;

export function noteFault(faults: Faults, recordKey: string, cause: unknown): void {
  const isMismatch = (cause as Partial<SamekeyError> | undefined)?.code === 'VERSION_MISMATCH';
  const code = isMismatch ? 'VERSION_MISMATCH' : 'UNREADABLE_DATA';
  const fault = faults.get(code) ?? { keys: new Set(), cause };
  faults.set(code, fault);
  fault.keys.add(recordKey);
}

export function reportFaults(failures: Failures, faults: Faults): void {
  for (const [code, { keys, cause }] of faults) {
    const [first] = keys;
    const what = keys.size > 1 ? `${keys.size} records, such as ${first},` : `the record ${first},`;
    failures.report(`read ${what} left in place in`, cause, code);
  }
}
