import type { Tick } from './ticks';

/**
 * What the store knows of how an entity came to it. The entities of one payload share one such
 * object, so it is never changed, only replaced.
 */
export interface Facts {
  /** When the newest thing that the server has said of the entity was asked for. 0 if nothing. */
  readonly asOf: Tick;
  /** When the server last spoke of the entity, by the clock. 0 if it never has. */
  readonly receivedAt: number;
  /** When it last gave the whole row, which starts a TTL. Undefined once that is invalidated. */
  readonly fetchedAt: number | undefined;
  /** Whether the original has all the fields that the server's row has. */
  readonly isWhole: boolean;
  /** Whether it was created with no row in reply, so that its version is the client's and orders nothing. */
  readonly hasOwnVersion: boolean;
  /** Whether a former key of the entity was one that the server knew. */
  readonly hadServerId: boolean;
  /** Whether it was given to the store directly, not by a query, which exempts it from collection. */
  readonly isDirect: boolean;
}

export const NO_FACTS: Facts = {
  asOf: 0,
  receivedAt: 0,
  fetchedAt: undefined,
  isWhole: false,
  hasOwnVersion: false,
  hadServerId: false,
  isDirect: false,
};

/** Makes a function that applies `change`, so that entities with the same facts go on sharing them. */
export function sharedChange(change: (facts: Facts) => Facts): (facts: Facts) => Facts {
  const results = new Map<Facts, Facts>();
  let lastFacts: Facts | undefined;
  let lastResult = NO_FACTS;
  return (facts) => {
    if (facts === lastFacts) return lastResult;
    lastFacts = facts;
    lastResult = results.get(facts) ?? change(facts);
    results.set(facts, lastResult);
    return lastResult;
  };
}
