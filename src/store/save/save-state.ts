import type { Core } from '../state/core';
import { type Handle, HandleMap, type Version } from '../state/handle-map';
import type { SaveRecord, SaveStatus } from '../state/save-record';

/** How the saving of an entity, or of a whole store, stands. */
export interface SaveState {
  /** `'unsure'` means that the server may have taken the save. An `'idle'` entity may be dirty. */
  readonly status: SaveStatus;
  /** Why it failed or is unsure: what the saver threw, or a SamekeyError. Otherwise undefined. */
  readonly error: unknown;
}

const IDLE: SaveState = /* @__PURE__ */ Object.freeze({ status: 'idle', error: undefined });
const SAVING: SaveState = /* @__PURE__ */ Object.freeze({ status: 'saving', error: undefined });
const MOST_PRESSING_FIRST = ['unsure', 'failed', 'saving'] as const;

export function sameSaveState(a: SaveState, b: SaveState): boolean {
  return a.status === b.status && a.error === b.error;
}

export function mostPressingOf(states: readonly SaveState[]): SaveState {
  const firstWith = (status: SaveStatus): SaveState | undefined =>
    states.find((state) => state.status === status);
  return MOST_PRESSING_FIRST.map(firstWith).find(Boolean) ?? IDLE;
}

/** Reads save states. Each is the same object until it changes. */
export class SaveStates<T extends object> {
  readonly #core: Core<T>;
  readonly #states = new WeakMap<SaveRecord<T>, SaveState>();
  /** Kept up from the difference to `#seen`, so that a read costs what has changed. */
  readonly #byStatus: Record<SaveStatus, Set<Handle>> = {
    idle: new Set(),
    saving: new Set(),
    failed: new Set(),
    unsure: new Set(),
  };
  #seen: Version<SaveRecord<T>> = new HandleMap();
  #overall = IDLE;

  constructor(core: Core<T>) {
    this.#core = core;
  }

  of(handle: Handle): SaveState {
    return this.#core.isPinned ? IDLE : this.#stateOf(this.#core.saves.get(handle));
  }

  /** The most pressing state of any entity. */
  overall(): SaveState {
    if (this.#core.isPinned) return IDLE;
    this.#catchUp();
    const status = MOST_PRESSING_FIRST.find((each) => this.#byStatus[each].size > 0);
    const [handle] = status ? this.#byStatus[status] : [];
    const state = status ? this.of(handle) : IDLE;
    if (!sameSaveState(state, this.#overall)) this.#overall = state;
    return this.#overall;
  }

  /** True also where another entity's failure is the most pressing state. */
  isAnySaving(): boolean {
    this.#catchUp();
    return this.#byStatus.saving.size > 0;
  }

  #catchUp(): void {
    const { saves } = this.#core.state();
    this.#seen.diff(saves, (handle, before, after) => {
      if (before) this.#byStatus[this.#stateOf(before).status].delete(handle);
      if (after) this.#byStatus[this.#stateOf(after).status].add(handle);
    });
    this.#seen = saves;
  }

  #stateOf(record: SaveRecord<T> | undefined): SaveState {
    if (record?.isQueued || record?.status === 'saving') return SAVING;
    if (!record || record.status === 'idle') return IDLE;
    const state =
      this.#states.get(record) ?? Object.freeze({ status: record.status, error: record.error });
    this.#states.set(record, state);
    return state;
  }
}
