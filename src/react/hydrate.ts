import { createElement, Fragment, type ReactNode, useEffect, useMemo } from 'react';
import type { Cache } from '../cache';
import { demand } from '../errors';
import { hashString } from '../identity/hash';
import { hydrate } from '../persist/hydration/hydrate';
import type { Store } from '../store';
import { portOf } from '../store/port';

/** The props of `Hydrate`. */
export interface HydrateProps<T extends object> {
  /** What `dehydrate` gave on the server. */
  text: string;
  /** The store that takes the rows in. */
  store: Store<T>;
  /** The store's cache, if the text holds queries. */
  cache?: Cache<T> | undefined;
  /** Entities travel as plain objects. This gives them their classes back. */
  revive?: ((entity: T) => T) | undefined;
  /** Whatever React can render. */
  children?: unknown;
}

/** A React element. It is spelled out, so that these declarations compile without React's. */
interface RenderedElement {
  readonly type: never;
  readonly props: unknown;
  readonly key: string | null;
}

/** The texts that a cache or a store has taken in, and the way to let its subscribers hear of them. */
interface Intake {
  readonly fingerprints: Set<string>;
  readonly resumes: (() => void)[];
}

const intakes = /* @__PURE__ */ new WeakMap<object, Intake>();

/**
 * Takes in what the server loaded, before its children render. Components that are on the page
 * already hear of it after the render. Each text is taken in once.
 */
export function Hydrate<T extends object>(props: HydrateProps<T>): RenderedElement {
  const { text, store, cache, revive, children } = props;
  // `revive` is no dependency: it matters only the first time that a text is seen.
  const intake = useMemo(() => takeIn(text, store, cache, revive), [text, store, cache]);
  useEffect(() => resumeAll(intake), [intake, text]);
  return createElement(Fragment, null, children as ReactNode) as RenderedElement;
}

function takeIn<T extends object>(
  text: string,
  store: Store<T>,
  cache: Cache<T> | undefined,
  revive: HydrateProps<T>['revive'],
): Intake {
  const { notifier } = portOf(store);
  demand(typeof text === 'string', 'Hydrate takes the text that dehydrate gave', text);
  const intake = intakes.get(cache ?? store) ?? { fingerprints: new Set(), resumes: [] };
  intakes.set(cache ?? store, intake);

  // A router shows an old page again with its old text, which must not bring back what is gone.
  const fingerprint = `${text.length} ${hashString(text)}`;
  if (intake.fingerprints.has(fingerprint)) return intake;

  // React forbids updating one component while another renders. A render may also never be
  // committed, so the subscribers cannot be left to the effect alone.
  intake.resumes.push(notifier.pause());
  queueMicrotask(() => resumeAll(intake));
  hydrate(text, store, cache, { revive });
  intake.fingerprints.add(fingerprint);
  return intake;
}

function resumeAll(intake: Intake): void {
  for (const resume of intake.resumes.splice(0)) resume();
}
