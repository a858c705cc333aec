'use client';

import { usePending, useSaveState } from 'samekey/react';
import { useTasks } from './tasks-provider';

const LABELS = { saving: 'Saving…', failed: 'Not saved', unsure: 'Trying again…' };

export function SaveStatus() {
  const { store } = useTasks();
  const { status } = useSaveState(store);
  const { modified } = usePending(store);
  const atRest = modified.length > 0 ? `${modified.length} unsaved` : 'Saved';
  return <output>{status === 'idle' ? atRest : LABELS[status]}</output>;
}
