// Reflection cannot see #private fields, nor the WeakMaps that compilers turn them into. What it can
// do is ask an object's getters, toJSON and toString, which are called witnesses here. A witness that
// answers differently for a field-by-field copy of the object has read hidden state.
import { type PrivateFields, privateFieldsOf } from './private-fields';

/** A getter, `toJSON` or `toString`. */
export type Witness = (this: object) => unknown;

/** What one witness said of one object. */
export interface Answer {
  readonly value: unknown;
  /** Whether the answer came from somewhere other than the public fields. */
  readonly isHidden: boolean;
}

/** What is known of a class. It is settled by the first instance seen, so that hashes never change. */
export interface ClassFacts {
  readonly witnesses: readonly Witness[];
  readonly privateFields: PrivateFields;
  hiddenWitnesses: readonly Witness[];
  hasHiddenState: boolean;
  /** What `toJSON` gives. */
  json: 'none' | 'primitive' | 'object';
}

type Members = Record<PropertyKey, unknown>;

/** The answer of a method that threw, or that could not be asked. */
export const NO_ANSWER = /* @__PURE__ */ Symbol();

const factsByPrototype = /* @__PURE__ */ new WeakMap<object, ClassFacts>();

/** The objects whose methods are running. Such a method may itself compare or hash its object. */
const beingAsked: object[] = [];

export function isBeingAsked(value: object): boolean {
  return beingAsked.includes(value);
}

/** Calls a method of the user's. Nothing that it throws escapes. */
export function ask(target: object, method: unknown, ...args: unknown[]): unknown {
  if (typeof method !== 'function' || isBeingAsked(target)) return NO_ANSWER;
  beingAsked.push(target);
  try {
    const answer: unknown = Reflect.apply(method, target, args);
    // Nobody else will await a promise that was made only because we asked.
    if (answer instanceof Promise) answer.catch(() => undefined);
    return answer;
  } catch {
    return NO_ANSWER;
  } finally {
    beingAsked.pop();
  }
}

/** The public fields as a plain object, or undefined if reading one throws. */
export function publicFieldsOf(value: object): Members | undefined {
  try {
    return { ...value };
  } catch {
    return undefined;
  }
}

/** The method by which a class compares its instances, if it has one. */
export function comparerOf(value: object): unknown {
  const members = value as Members;
  if (typeof members.equals === 'function') return members.equals;
  return typeof members.isSame === 'function' ? members.isSame : undefined;
}

/** The facts of the class of an object that is not plain. */
export function factsOf(value: object): ClassFacts {
  const prototype = Object.getPrototypeOf(value) as object;
  const known = factsByPrototype.get(prototype);
  if (known) return known;

  const prototypes = prototypesOf(value);
  const facts: ClassFacts = {
    witnesses: witnessesIn(prototypes),
    privateFields: privateFieldsOf(prototypes),
    hiddenWitnesses: [],
    hasHiddenState: false,
    json: 'none',
  };
  // Stored before any witness runs, as one may come back here.
  factsByPrototype.set(prototype, facts);

  const answers = answersOf(value);
  facts.hiddenWitnesses = facts.witnesses.filter((_, i) => answers[i].isHidden);
  facts.hasHiddenState =
    facts.privateFields !== 'none' ||
    facts.hiddenWitnesses.length > 0 ||
    comparerFailsOnCopy(value);
  const json = answers[facts.witnesses.indexOf((value as Members).toJSON as Witness)];
  if (json) facts.json = isComposite(json.value) ? 'object' : 'primitive';
  return facts;
}

/** What each witness of its class says of the object, in the order of `ClassFacts.witnesses`. */
export function answersOf(value: object): Answer[] {
  const { witnesses, hiddenWitnesses } = factsOf(value);
  if (witnesses.length === 0) return [];
  const fields = publicFieldsOf(value) ?? {};
  const copy = copyAs(value, fields);
  const copyAnswers = witnesses.map((witness) =>
    hiddenWitnesses.includes(witness) ? NO_ANSWER : ask(copy, witness),
  );
  // A getter that caches its result in a field must not be run on the user's object, which would
  // then differ from a fresh one.
  const cachesOnItself = wasWrittenTo(copy, fields);

  return witnesses.map((witness, i) => {
    const ofCopy = copyAnswers[i];
    const own = cachesOnItself && ofCopy !== NO_ANSWER ? ofCopy : ask(value, witness);
    // A frozen object refuses writes that its copy takes.
    if (own === NO_ANSWER) return { value: ofCopy, isHidden: false };
    if (ofCopy === NO_ANSWER) return { value: own, isHidden: true };
    // A witness that reads a clock does not even agree with itself.
    const isHidden = !resemble(own, ofCopy) && resemble(ofCopy, ask(copy, witness));
    return { value: own, isHidden };
  });
}

/** Whether a field-by-field copy of the object would lack something, as far as anything shows. */
export function hasHiddenState(value: object): boolean {
  const facts = factsOf(value);
  if (facts.hasHiddenState) return true;
  // Dates and the like come in great numbers and have costly getters, so their class speaks for them.
  if (facts.json === 'primitive') return false;
  // A getter may reach for hidden state in some instances only.
  return answersOf(value).some((answer) => answer.isHidden);
}

/** The one primitive that stands for the whole object, if there is one: mostly its `toJSON`. */
export function primitiveOf(value: object): unknown {
  if (isStandardValue(value)) return textOf(value);
  const { toJSON } = value as Members;
  if (typeof toJSON !== 'function' || factsOf(value).json === 'object') return undefined;
  const json = ask(value, toJSON);
  return json === NO_ANSWER || json === null || isComposite(json) ? undefined : json;
}

export function textOf(value: object): unknown {
  return ask(value, Reflect.get(value, 'toString'));
}

// A duration is left out because 1,000 milliseconds print as one second.
const STANDARD_VALUE = /^(URL|URLSearchParams|Temporal\.(?!Duration)\w+)$/;

/** Whether a standard says that the object's text holds all of its state. */
export function isStandardValue(value: object): boolean {
  const tag = (value as Members)[Symbol.toStringTag];
  return typeof tag === 'string' && STANDARD_VALUE.test(tag);
}

export function isComposite(value: unknown): value is object {
  return Object(value) === value;
}

/** The chain of prototypes, nearest first, without the `Object.prototype` of any realm. */
function prototypesOf(value: object): object[] {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (!prototype || !Object.getPrototypeOf(prototype)) return [];
  return [prototype, ...prototypesOf(prototype)];
}

function witnessesIn(prototypes: readonly object[]): Witness[] {
  const seen = new Set<string>();
  const witnesses: Witness[] = [];
  for (const prototype of prototypes) {
    for (const name of Object.getOwnPropertyNames(prototype)) {
      if (seen.has(name)) continue;
      seen.add(name);
      const member = Object.getOwnPropertyDescriptor(prototype, name) as Members;
      const witness = name === 'toJSON' || name === 'toString' ? member.value : member.get;
      if (typeof witness === 'function') witnesses.push(witness as Witness);
    }
  }
  return witnesses;
}

function copyAs(model: object, fields: Members): Members {
  return Object.setPrototypeOf({ ...fields }, Object.getPrototypeOf(model) as object) as Members;
}

function wasWrittenTo(copy: Members, fields: Members): boolean {
  const names = Object.getOwnPropertyNames(copy);
  return names.some((name) => !Object.hasOwn(fields, name) || !Object.is(copy[name], fields[name]));
}

// Only a throw counts, because an `equals` that goes by id may well disown a copy that has none.
function comparerFailsOnCopy(value: object): boolean {
  const comparer = comparerOf(value);
  if (!comparer) return false;
  const copy = copyAs(value, publicFieldsOf(value) ?? {});
  return ask(copy, comparer, value) === NO_ANSWER && ask(value, comparer, value) !== NO_ANSWER;
}

/** A rough likeness of two answers, which is enough to see that one of them lacks its data. */
function resemble(a: unknown, b: unknown, levels = 2): boolean {
  if (Object.is(a, b)) return true;
  if (!isComposite(a) || !isComposite(b)) return false;
  if (levels === 0) return true;
  const left = Object.values(publicFieldsOf(a) ?? {});
  const right = Object.values(publicFieldsOf(b) ?? {});
  return (
    left.length === right.length && left.every((item, i) => resemble(item, right[i], levels - 1))
  );
}
