// The checks on what the tabs show, and on what the server ends with.
import { BULK_SIZE } from './bulk';
import { FIELDS, isUsers, show, valueOf } from './rows';

const hasRepeats = (list) => new Set(list).size < list.length;

/**
 * After every step.
 * `shown-twice`: no id is in a store or a list twice.
 * `field-wiped`: no row loses a field, as it would if a short reply were taken for the whole.
 */
export function checkRows({ facts, tabs, log }) {
  for (const tab of tabs) {
    facts.noteShown(tab.rows());
    for (const rows of [tab.rows(), tab.listed]) {
      if (hasRepeats(rows.map(({ id }) => id))) {
        log.fail('shown-twice', `${tab.name} has ${rows.map(show)}`);
      }
      const wiped = rows.find((row) => !row.name || FIELDS.some((field) => !row[field]));
      if (wiped) log.fail('field-wiped', `${tab.name} has ${JSON.stringify(wiped)}`);
    }
  }
}

/**
 * Whenever the tabs have settled.
 * `save-went-back`, `row-came-back`: no older response takes back what was saved and flushed.
 */
export function checkSavesStand({ savedRevs, idsOfUnknownAge, tabs, server, network, facts, log }) {
  for (const [id, savedRev] of savedRevs) {
    if (idsOfUnknownAge.has(id)) continue;
    for (const tab of tabs) {
      const original = tab.store.original(id);
      if (original?.id !== id || facts.of(original.name).excuse) continue;
      if (network.requests.some(({ row }) => row?.name === original.name)) continue;
      // To keep dirty what was taken back, a store assumes that the server took an unanswered update.
      const isAssumed = facts.of(original.name).updatesInDoubt.has(show(original));
      if (isAssumed && tab.store.isDirty(id)) continue;
      const versions = server.versions.get(id);
      const rev = versions.lastIndexOf(show(original));
      if (rev < 0 || rev >= savedRev) continue;
      log.note(
        versions[savedRev] === 'none' ? 'row-came-back' : 'save-went-back',
        `${tab.name} holds ${show(original)} after ${versions[savedRev]} was saved`,
      );
    }
  }
}

/** `tab-not-told`: the open tabs learn of a write whose tab died before it could tell them. */
export function checkTabsWereTold({ hasUntoldWrite, tabs, log }, earlierPictures) {
  if (!hasUntoldWrite) return;
  const stored = tabs.at(-1).picture();
  earlierPictures.forEach((picture, index) => {
    if (picture === stored) return;
    log.note('tab-not-told', `${tabs[index].name} showed ${picture}, the storage has ${stored}`);
  });
}

/**
 * At rest, before a refetch can mend anything.
 * `lost-edit`, `lost-undo`, `lost-removal`: each wish is met, or still shows in every tab.
 */
export function checkWishesArePending({ facts, tabs, log }) {
  for (const binding of facts.binding()) {
    const { fact, subject, wish } = binding;
    if (!isOutstanding(binding)) continue;
    for (const tab of tabs) {
      const rows = tab.rowsNamed(fact.name);
      const shows =
        subject === 'exists'
          ? rows.length > 0 === wish.value
          : rows.some((row) => valueOf(row, subject) === wish.value);
      if (shows) continue;
      const text = `${describe(binding)} is neither saved nor in ${tab.name}: ${tab.picture()}`;
      log.fail(lossOf(binding), text);
    }
  }
}

/**
 * At rest.
 * `tabs-differ`: all tabs, and one that has just opened, show the same.
 * `shown-twice`: no row shows under two ids, unless its create is in doubt or a late push has
 * brought back its former id.
 */
export function checkTabsAgree({ facts, idsPushedLate, server, tabs, log }) {
  const [first] = tabs;
  const isCertain = ({ excuse, isCreateInDoubt }) => !excuse && !isCreateInDoubt;
  for (const tab of tabs) {
    if (tab.picture() !== first.picture()) {
      log.fail('tabs-differ', `${first.name} ${first.picture()}, ${tab.name} ${tab.picture()}`);
    }
    for (const rows of [tab.rows(), tab.listed]) {
      const names = rows
        .filter(({ id }) => server.rows.has(id) || !idsPushedLate.has(id))
        .map(({ name }) => name)
        .filter((name) => isCertain(facts.of(name)));
      if (hasRepeats(names)) log.fail('shown-twice', `${tab.name} has ${rows.map(show)}`);
    }
  }
}

/**
 * After everything has been saved.
 * `lost-edit`, `lost-undo`, `lost-removal`: each wish was the last that the server got from the user.
 * `undo-lost-at-reload`: so was one that took back a value in flight, in a tab that then closed.
 */
export function checkWishesAreMet({ facts, server, log }) {
  for (const binding of facts.binding()) {
    const { fact, subject, wish } = binding;
    const row = server.find(fact.name);
    const text = `${describe(binding)}, and the server has ${show(row)}`;
    if (isOutstanding(binding)) log.fail(lossOf(binding), text);
    if (wish.kind !== 'drop' || valueOf(row, subject) !== wish.value) continue;
    if (wish.wasInFlight) log.note('undo-lost-at-reload', text);
    if (isUsers(wish.value) && !fact.unsure.has(wish.value)) log.fail('lost-undo', text);
  }
}

/** At the end. `not-the-server`, `list-not-the-server`: every tab is clean and has the server's rows. */
export function checkTabsEqualServer({ server, tabs, log }) {
  const pictureOf = (rows) => `[${[...rows].map(show).sort().join(' ')}]`;
  const wanted = pictureOf(server.rows.values());
  for (const tab of tabs) {
    if (tab.picture() !== wanted) {
      log.fail('not-the-server', `${tab.name} shows ${tab.picture()}, the server has ${wanted}`);
    }
    const listed = pictureOf(tab.listed);
    if (listed !== wanted) {
      log.fail('list-not-the-server', `${tab.name} lists ${listed}, the server has ${wanted}`);
    }
  }
}

/** `bulk-incomplete`: a large list that was only partly written is fetched again. */
export function checkBulkIsWhole({ log }, { name, bulk }) {
  const count = bulk.items.length;
  if (count !== BULK_SIZE) log.fail('bulk-incomplete', `${name} lists ${count} of ${BULK_SIZE}`);
}

function isOutstanding({ fact, subject, wish }) {
  if (subject === 'exists' && fact.unsure.has('removal')) return false;
  return wish.kind === 'write' && !wish.isMet;
}

function lossOf({ subject, wish }) {
  if (subject === 'exists' && !wish.value) return 'lost-removal';
  return wish.act === 'edit' || wish.act === 'add' ? 'lost-edit' : 'lost-undo';
}

function describe({ fact, subject, wish }) {
  const verb = wish.kind === 'drop' ? 'took back' : 'set';
  return `${wish.tab}'s ${wish.act} ${verb} ${fact.name}.${subject} = ${wish.value}`;
}
