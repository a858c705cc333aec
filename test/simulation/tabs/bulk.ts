// A second query, whose many rows keep the disk busy. Nobody edits them.
export const BULK_SIZE = 1200;
const NAME = 'ballast';
// So all the rows take 300 ms, and a page of some hundreds takes less than the user waits.
const MILLISECONDS_PER_ROW = 0.25;

export const isBulk = (row) => row.name === NAME;

export const bulkRows = () =>
  Array.from({ length: BULK_SIZE }, (_, index) => ({ id: 1000 + index, name: NAME }));

export function timeToWriteBulk(values) {
  const spellOut = (_name, value) => (value instanceof Map ? [...value] : value);
  const rows = JSON.stringify(values, spellOut).split(NAME).length - 1;
  return Math.floor(rows * MILLISECONDS_PER_ROW);
}
