import { deepEqual } from '../../identity/equal';
import { hasFields, isObject, isPlain, kindOf } from '../../identity/kind';
import { ABSENT, fieldNames, fieldOf } from './fields';

const DEEPEST_ECHO = 32;

/**
 * Whether `echo` is `sent` after a trip through JSON, as when a date comes back as text. A value
 * that JSON would empty, such as a Set, has no echo but itself.
 */
export function isEchoOf(sent: unknown, echo: unknown, depth = 0): boolean {
  if (deepEqual(sent, echo)) return true;
  if (sent === undefined) return echo === ABSENT;
  if (!isObject(sent) || depth > DEEPEST_ECHO) return false;
  // Servers write one instant in many ways.
  if (kindOf(sent) === 'Date') return typeof echo === 'string' && Date.parse(echo) === +sent;
  if ('toJSON' in sent && typeof sent.toJSON === 'function') {
    return isEchoOf(jsonOf(sent as { toJSON(): unknown }), echo, depth + 1);
  }
  if (Array.isArray(sent)) {
    if (!Array.isArray(echo) || echo.length !== sent.length) return false;
    return sent.every((item, i) => isEchoOf(item, echo[i], depth + 1));
  }
  if (!hasFields(sent) || !isPlain(echo)) return false;
  return fieldNames(sent, echo).every((field) =>
    isEchoOf(fieldOf(sent, field), fieldOf(echo, field), depth + 1),
  );
}

/** A value that cannot be written as JSON gives something that equals nothing. */
function jsonOf(value: { toJSON(): unknown }): unknown {
  try {
    return value.toJSON();
  } catch {
    return Symbol();
  }
}
