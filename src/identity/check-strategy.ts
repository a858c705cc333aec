import { show } from '../errors';
import { demandStrategy, type HashingStrategy } from './strategy';

/** A law that a strategy breaks. Only `'spread'` is a warning: such a strategy is slow but right. */
export interface BrokenLaw<T> {
  /** Which law is broken. */
  readonly law:
    'finite' | 'consistent' | 'reflexive' | 'symmetric' | 'transitive' | 'same-hash' | 'spread';
  /** An error gives wrong results, and a warning only slow ones. */
  readonly severity: 'error' | 'warning';
  /** The counter-example. */
  readonly values: readonly T[];
  /** What went wrong, for people. */
  readonly message: string;
}

const FEWEST_FOR_SPREAD = 8;

/**
 * Tries a strategy on every pair and triple of samples, and returns each broken law with its first
 * counter-example. A few hundred samples, near misses among them, are plenty.
 */
export function checkStrategy<T>(
  strategy: HashingStrategy<T>,
  samples: Iterable<T>,
): BrokenLaw<T>[] {
  demandStrategy(strategy);
  const items = [...samples];
  const broken = new Map<BrokenLaw<T>['law'], BrokenLaw<T>>();
  const report = (law: BrokenLaw<T>['law'], indexes: number[], fault: string): void => {
    if (broken.has(law)) return;
    const values = indexes.map((i) => items[i]);
    const severity = law === 'spread' ? 'warning' : 'error';
    broken.set(law, {
      law,
      severity,
      values,
      message: `${values.map(show).join(', ')}: ${fault}.`,
    });
  };
  const hashes = items.map((item) => strategy.hash(item));
  const equal = items.map((a) => items.map((b) => strategy.equals(a, b)));

  items.forEach((item, a) => {
    if (!Number.isFinite(hashes[a])) report('finite', [a], `the hash is ${show(hashes[a])}`);
    if (!Object.is(strategy.hash(item), hashes[a])) {
      report('consistent', [a], 'the hash changes between calls');
    }
    if (!equal[a][a]) report('reflexive', [a], 'not equal to itself');
    items.forEach((other, b) => {
      if (strategy.equals(item, other) !== equal[a][b]) {
        report('consistent', [a, b], 'equality changes between calls');
      }
      if (!equal[a][b] || a === b) return;
      if (!equal[b][a]) {
        report('symmetric', [a, b], 'the first equals the second, but not the reverse');
      }
      if (hashes[a] !== hashes[b]) report('same-hash', [a, b], 'equal, but their hashes differ');
      const c = equal[b].findIndex((isEqual, i) => isEqual && i !== a && !equal[a][i]);
      if (c >= 0) {
        report(
          'transitive',
          [a, b, c],
          'each equals the next, but the first does not equal the last',
        );
      }
    });
  });

  const distinct = [...items.keys()].filter((a) => !equal[a].slice(0, a).some(Boolean));
  const hashCount = new Set(distinct.map((a) => hashes[a])).size;
  if (distinct.length >= FEWEST_FOR_SPREAD && hashCount * 2 <= distinct.length) {
    const twinOf = (a: number): number | undefined =>
      distinct.find((b) => b > a && hashes[b] === hashes[a]);
    const first = distinct.find((a) => twinOf(a) !== undefined);
    const fault = `unequal, with one hash; ${distinct.length} different samples have only ${hashCount} hashes`;
    if (first !== undefined) report('spread', [first, twinOf(first) as number], fault);
  }
  return [...broken.values()];
}
