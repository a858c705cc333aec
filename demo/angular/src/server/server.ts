import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import {
  AngularNodeAppEngine,
  createNodeRequestHandler,
  isMainModule,
  writeResponseToNodeResponse,
} from '@angular/ssr/node';
import express from 'express';
import { createApi } from './api';

const angular = new AngularNodeAppEngine();

const app = express()
  .use('/api', createApi())
  .use(express.static(join(import.meta.dirname, '../browser'), { index: false }))
  .use(async (request, response, next) => {
    const page = await angular.handle(request);
    if (page) await writeResponseToNodeResponse(page, response);
    else next();
  });

if (isMainModule(import.meta.url)) {
  const server = app.listen(Number(process.env['PORT'] ?? 4200), '127.0.0.1', (error) => {
    if (error) throw error;
    console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });
}

export const reqHandler = createNodeRequestHandler(app);
