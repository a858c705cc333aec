import { parseArgs } from 'node:util';
import { planHistory, playHistory, shrink } from './history';
import { PROFILES } from './profiles';
import { Tally } from './tally';

const USAGE = `npm run simulate -- [count] [firstSeed] [profile,profile] [--shrink]
A count of 1 prints the history, and --shrink first cuts it down to the steps that matter.
Profiles: ${Object.keys(PROFILES).join(' ')}`;
const PROGRESS_EVERY = 5000;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { shrink: { type: 'boolean' } },
  });
  const [count = 200_000, firstSeed = 1] = positionals.slice(0, 2).map(Number);
  const profiles = positionals[2]?.split(',') ?? Object.keys(PROFILES);
  const unknown = profiles.find((profile) => !Object.hasOwn(PROFILES, profile));
  if (unknown !== undefined) throw new Error(`There is no profile "${unknown}"`);
  if (!Number.isInteger(count) || count < 1 || !Number.isInteger(firstSeed) || firstSeed < 0) {
    throw new Error('The count is a whole number from 1, and the first seed one from 0');
  }
  const turns = profiles.flatMap((profile) => Array(PROFILES[profile].share).fill(profile));
  return { count, firstSeed, profileOf: (seed) => turns[seed % turns.length], ...values };
}

async function traceOne({ firstSeed: seed, profileOf, shrink: shouldShrink }) {
  const profile = profileOf(seed);
  let plan = planHistory(seed, profile);
  let log = await playHistory(profile, plan, true);
  if (shouldShrink && log.violation) {
    plan = await shrink(profile, plan, log.violation.check);
    log = await playHistory(profile, plan, true);
  }
  console.log(`seed ${seed}, ${profile}, ${JSON.stringify(plan.settings)}`);
  console.log(log.lines.join('\n'));
  console.log(log.violation ? `violates ${log.violation.check}` : 'every check holds');
  return !log.violation;
}

function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function playMany({ count, firstSeed, profileOf }) {
  // Histories make many errors, and only a trace shows their stacks.
  Error.stackTraceLimit = 0;
  const tally = new Tally();
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const profile = profileOf(seed);
    const start = cpuMilliseconds();
    const { violation } = await playHistory(profile, planHistory(seed, profile), false);
    tally.add(seed, profile, violation, cpuMilliseconds() - start);
    if (violation) console.log(`seed ${seed}, ${profile}: ${violation.check}`);
    if (tally.played % PROGRESS_EVERY === 0 && tally.played < count) {
      console.log(`after ${Math.round(process.uptime())} s, ${tally.summary()}`);
    }
  }
  console.log([...tally.table(), tally.summary()].join('\n'));
  if (tally.violated) console.log('To see one: npm run simulate -- 1 <seed> <profile> --shrink');
  return tally.violated === 0;
}

let options;
try {
  options = readArguments();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}
const holds = await (options.count === 1 ? traceOne(options) : playMany(options));
process.exitCode = holds ? 0 : 1;
