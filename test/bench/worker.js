// `worker.js <module> <subject> <rows>` runs the jobs that its parent names, and sends their figures.
import { payloads } from './data.js';

const [module, subject, rows] = process.argv.slice(2);
const { prepare } = await import(`./${module}.js`);
const jobs = await prepare(subject, payloads(Number(rows)));
process.on('message', async (job) => process.send(await jobs[job]()));
// Some peers leave timers running.
process.on('disconnect', () => process.exit());
process.send('ready');
