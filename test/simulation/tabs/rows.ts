// A row is `{ id, name, a, b }`, and has a `rev` where the server counts versions. The name stays
// when the id changes. Every value is written once: x7 by the user, o8 by a colleague, numbered in
// the order of writing. A server that normalises turns x7 into X7.
export const FIELDS = ['a', 'b'];

export const show = (row) => (row ? `${row.name}#${row.id}{${row.a},${row.b}}` : 'none');

/** A field's value as it was written, before any server normalised it. */
export const valueOf = (row, field) => row?.[field]?.toLowerCase();

export const normalise = (value) => value?.replace('x', 'X');

export const isUsers = (value) => value?.[0] === 'x';

export const isLater = (value, other) => Number(value?.slice(1)) > Number(other?.slice(1));

export const nameIn = ({ local, remote }) => (local ?? remote).name;
