// A class's source cannot be relied on, as a minifier leaves no trace of private fields in it. Where
// a trace is left, it is one more reason for caution: it tells of state that no witness shows.

/** Whether the source tells of private members, and whether a getter or `toJSON` gives out each. */
export type PrivateFields = 'none' | 'all-shown' | 'some-unshown' | 'lowered';

const PRIVATE_USE = /this\.#[\p{ID_Continue}$]+/gu;
const COMPILER_HELPER = /\b_+(classPrivateField|private)(Get|Set|Add)\w*\)?\(this\b/;

export function privateFieldsOf(prototypes: readonly object[]): PrivateFields {
  const verdicts = prototypes.map(declaredBy);
  const byCaution = ['some-unshown', 'lowered', 'all-shown'] as const;
  return byCaution.find((verdict) => verdicts.includes(verdict)) ?? 'none';
}

function declaredBy(prototype: object): PrivateFields {
  const members: Record<string, { get?: unknown; value?: unknown } | undefined> =
    Object.getOwnPropertyDescriptors(prototype);
  const source = sourceOf(Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value);
  const uses = source.match(PRIVATE_USE);
  if (!uses) return COMPILER_HELPER.test(source) ? 'lowered' : 'none';

  const declarations = source.replaceAll('.#', '');
  const isMethod = (use: string): boolean => declarations.includes(`${use.slice('this.'.length)}(`);
  const shown = new Set<string | undefined>(sourceOf(members.toJSON?.value).match(PRIVATE_USE));
  for (const member of Object.values(members)) {
    shown.add(/\{\s*return (this\.#[^\s;}]+)[\s;]*\}$/.exec(sourceOf(member?.get))?.[1]);
  }
  return uses.every((use) => shown.has(use) || isMethod(use)) ? 'all-shown' : 'some-unshown';
}

function sourceOf(member: unknown): string {
  return typeof member === 'function' ? Function.prototype.toString.call(member) : '';
}
