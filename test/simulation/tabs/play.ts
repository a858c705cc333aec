import {
  checkBulkIsWhole,
  checkRows,
  checkTabsAgree,
  checkTabsEqualServer,
  checkTabsWereTold,
  checkWishesAreMet,
  checkWishesArePending,
} from './checks';
import { USER_STEPS } from './plan';
import { checkSaveStates, noteConflicts } from './save-checks';
import { surroundingSteps } from './surroundings';
import { Tab } from './tab';
import { resolve, save, userSteps } from './user';
import { World } from './world';

const STEPS = { ...userSteps, ...surroundingSteps };

export async function playTabs({ settings, steps }, browser, log) {
  const world = new World(settings, browser, log);
  await start(world);
  for (const step of steps) if (!log.hasFailed) await take(world, step);
  for (const phase of [comeToRest, saveEverything, compareWithServer]) {
    if (!log.hasFailed) await phase(world);
  }
}

async function start(world) {
  world.addRowOnServer('r1');
  world.addRowOnServer('r2');
  for (const name of 'ABC'.slice(0, world.settings.tabs)) {
    world.tabs.push(await Tab.open(world, name));
    await world.finishRequests();
  }
}

async function take(world, step) {
  const { pace } = world.settings;
  const isUsers = USER_STEPS.has(step.type);
  if (isUsers && pace === 'human') await world.settle();
  world.browser.now += isUsers && pace !== 'race' ? 100 : 1;
  await STEPS[step.type](world, world.tabs[step.tab], step);
  if (pace === 'calm') await world.settle();
  world.traceTabs();
  noteConflicts(world);
  checkRows(world);
}

/** `save-hangs`: once every request is answered, every save has ended. */
async function comeToRest(world) {
  const { log, tabs } = world;
  log.say('-- all that is under way ends');
  if (world.browser.disk.isFull) await world.mendDisk();
  await world.finishRequests();
  await world.finishPushes();
  const hanging = tabs.find((tab) => tab.savesUnderWay > 0);
  if (hanging) log.fail('save-hangs', `a save of ${hanging.name} never ended`);
  const pictures = tabs.map((tab) => tab.picture());
  await withFreshTab(world, () => {
    checkTabsWereTold(world, pictures);
    checkWishesArePending(world);
    checkTabsAgree(world);
    checkSaveStates(world);
  });
}

async function saveEverything(world) {
  const { log, tabs, settings } = world;
  log.say('-- refetch, keep the local side of each conflict, save');
  // Repeating an unsure create takes a round of its own, and may reveal a conflict.
  const rounds = settings.server?.hasKeys ? 6 : 4;
  for (let round = 0; round < rounds && !log.hasFailed; round++) {
    const tab = tabs[round % tabs.length];
    await tab.refetch();
    await world.finishRequests();
    if (!tabs.some(({ store }) => store.isDirty())) break;
    for (let count = 0; count < 20 && tab.store.conflicts().length; count++) {
      await resolve(world, tab, tab.store.conflicts()[0], 'local');
      await world.settle();
    }
    await save(world, tab);
    await world.finishRequests();
    await world.finishPushes();
  }
  checkWishesAreMet(world);
}

function compareWithServer(world) {
  return withFreshTab(world, async (fresh) => {
    checkTabsEqualServer(world);
    if (world.settings.disk !== 'bulk') return;
    await fresh.loadBulk();
    await world.settle();
    checkBulkIsWhole(world, fresh);
  });
}

/** Runs checks while one more tab is open, which knows only what the storage holds. */
async function withFreshTab(world, check) {
  if (!world.settings.hasStorage) return check();
  const fresh = await Tab.open(world, 'fresh');
  world.tabs.push(fresh);
  await world.settle();
  await check(fresh);
  await world.finishRequests();
  world.tabs.pop();
  await fresh.run(() => fresh.stored.dispose());
  await world.browser.settle();
}
