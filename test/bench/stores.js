import { jobsOf } from './workloads.js';

export async function prepare(name, data) {
  const { create } = await import(`./stores/${name}.js`);
  return jobsOf(create, data);
}
