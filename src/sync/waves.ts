import type { Handle } from '../store/port';
import { linksOf } from './link';
import { removalsInCycles } from './obstacles';
import type { AnyPort } from './stores';

/** Some entities of each of some stores. */
export type Wave = Map<AnyPort, Handle[]>;

interface Node {
  readonly port: AnyPort;
  readonly handle: Handle;
  readonly waitsFor: Set<Node>;
  readonly holdsUp: Node[];
}

/**
 * Orders entities as a database with foreign keys needs them: parents are created first and removed
 * last. Those in a cycle make up the last wave, where new ones are held back.
 */
export function planWaves(entities: ReadonlyMap<AnyPort, readonly Handle[]>): Wave[] {
  const nodes = graphOf(entities);
  const waves: Wave[] = [];
  let ready = nodes.filter(({ waitsFor }) => !waitsFor.size);
  while (ready.length) {
    waves.push(waveOf(ready));
    ready = ready.flatMap((node) =>
      node.holdsUp.filter(({ waitsFor }) => waitsFor.delete(node) && !waitsFor.size),
    );
  }

  const left = nodes.filter(({ waitsFor }) => waitsFor.size);
  const isRemoval = ({ port, handle }: Node): boolean => !port.current(handle);
  for (const { port, handle, waitsFor } of left.filter(isRemoval)) {
    const edit = port.edit(handle);
    if (edit && [...waitsFor].every(isRemoval)) removalsInCycles.add(edit);
  }
  return left.length ? [...waves, waveOf(left)] : waves;
}

function graphOf(entities: ReadonlyMap<AnyPort, readonly Handle[]>): Node[] {
  const byPort = new Map<AnyPort, Map<Handle, Node>>();
  for (const [port, handles] of entities) {
    const nodeOf = (handle: Handle): Node => ({ port, handle, waitsFor: new Set(), holdsUp: [] });
    byPort.set(port, new Map(handles.map((handle) => [handle, nodeOf(handle)])));
  }
  const nodes = [...byPort.values()].flatMap((each) => [...each.values()]);
  for (const node of nodes) {
    for (const [port, handle] of predecessorsOf(node.port, node.handle)) {
      const first = byPort.get(port)?.get(handle);
      if (!first || node.waitsFor.has(first)) continue;
      node.waitsFor.add(first);
      first.holdsUp.push(node);
    }
  }
  return nodes;
}

function* predecessorsOf(port: AnyPort, handle: Handle): Generator<[AnyPort, Handle]> {
  const isRemoval = !port.current(handle);
  for (const link of linksOf(port)) {
    if (!isRemoval && link.child === port) {
      for (const key of link.unsavedKeysOf(handle)) yield [link.parent, link.parentOf(key)];
    }
    if (isRemoval && link.parent === port) {
      for (const child of link.childrenLeaving(handle)) yield [link.child, child];
    }
  }
}

function waveOf(nodes: readonly Node[]): Wave {
  const wave: Wave = new Map();
  for (const { port, handle } of nodes) {
    const handles = wave.get(port) ?? [];
    handles.push(handle);
    wave.set(port, handles);
  }
  // In each store's own order, which is what a concurrency of 1 promises.
  for (const handles of wave.values()) handles.sort((a, b) => a - b);
  return wave;
}
