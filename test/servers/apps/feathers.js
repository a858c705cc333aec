import { BadRequest } from '@feathersjs/errors';
import { feathers } from '@feathersjs/feathers';
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa';
import { MemoryService } from '@feathersjs/memory';
import { announce } from './announce.js';

function requireTitle({ data }) {
  if (data?.title === '') throw new BadRequest('A title is required.');
}

const app = koa(feathers());
app.use(errorHandler()).use(bodyParser()).configure(rest());
app.use('books', new MemoryService({ startId: 1, paginate: { default: 3, max: 1000 } }));
app.service('books').hooks({ before: { all: [requireTitle] } });
await announce(await app.listen(0, '127.0.0.1'));
