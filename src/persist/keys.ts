import { randomId } from './storage';

/** What a record is, by the start of its key. The last two are those of format 1. */
export type RecordKind = 'journal' | 'page' | 'list' | 'expiry' | 'entity' | 'query';

export function kindOf(key: string): string {
  return key.slice(0, key.indexOf(':'));
}

export function isFormat1(key: string): boolean {
  return kindOf(key) === 'entity' || kindOf(key) === 'query';
}

/** Makes one writer's keys. They sort by time, and say nothing of identity, as hashes are not stable. */
export class KeyMaker {
  readonly writer = randomId();
  #count = 0;

  next(kind: RecordKind): string {
    this.#count++;
    return `${kind}:${digits(Date.now())}-${this.writer}-${digits(this.#count)}`;
  }

  isOwn(key: string): boolean {
    return key.includes(`-${this.writer}-`);
  }
}

function digits(number: number): string {
  return Math.floor(number).toString(36).padStart(9, '0');
}
