import cds from '@sap/cds';
import express from 'express';
import { announce } from './announce.js';

cds.env.requires.auth = { kind: 'dummy' };
const loadModel = () => cds.load(`${import.meta.dirname}/shop.cds`);
cds.model = cds.compile.for.nodejs(await loadModel());
// sql.js is SQLite as WebAssembly, so nothing has to be compiled.
cds.db = await cds.connect.to('db', {
  kind: 'sqlite',
  impl: '@cap-js/sqlite',
  driver: 'sql.js',
  credentials: { url: ':memory:' },
});
await cds.deploy(await loadModel()).to(cds.db);

const app = express();
await cds.serve('all').from(cds.model).in(app);
await announce(app.listen(0, '127.0.0.1'));
