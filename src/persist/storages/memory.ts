import { everything, type PersistStorage } from '../storage';

/** A storage that lasts as long as the object does, for tests. */
export function memoryStorage(): PersistStorage {
  const records = new Map<string, string>();
  return {
    name: 'memory',
    connect: () => ({
      pull: () => Promise.resolve(everything(new Map(records))),
      write({ logOut, put, deletes }) {
        if (logOut) records.clear();
        for (const [key, text] of put) records.set(key, text);
        for (const key of deletes) records.delete(key);
        return Promise.resolve();
      },
      close() {},
    }),
  };
}
