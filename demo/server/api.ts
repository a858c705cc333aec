import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import type { Plugin } from 'vite';
import { type City, WORLD } from '../city.ts';
import { Cities } from './cities.ts';

type Reply = [status: number, body?: unknown, headers?: Record<string, string>];

const SLOW = 1500;

function faultOf({ name, country, population }: Partial<City>): string | undefined {
  if (typeof name !== 'string' || !name.trim()) return 'A city needs a name.';
  if (typeof country !== 'string' || !/^[A-Z]{2}$/.test(country)) return 'A city needs a country.';
  if (!Number.isSafeInteger(population) || (population as number) < 0) {
    return 'A population is a whole number from 0.';
  }
  return undefined;
}

function createApi(): (request: IncomingMessage) => Promise<Reply> {
  const cities = new Cities();
  const countries = [...new Set(cities.list(WORLD).map(({ country }) => country))];
  const createsByKey = new Map<string, Reply>();
  let mood = { slow: false, failing: false };

  function store(fields: Partial<City>, id?: number): Reply {
    const error = faultOf(fields);
    return error ? [422, { error }] : [id ? 200 : 201, cities.put(fields as City, id)];
  }

  /** A create that comes again under the same key gets its first reply. */
  function create(fields: Partial<City>, key: unknown): Reply {
    if (typeof key !== 'string') return store(fields);
    const reply = createsByKey.get(key) ?? store(fields);
    createsByKey.set(key, reply);
    return reply;
  }

  return async (request) => {
    const { headers } = request;
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
    const route = `${request.method} ${pathname.replace(/\d+$/, ':id')}`;
    const hasBody = /^(POST|PUT|PATCH)/.test(route);
    // Another site's form cannot send this type without asking first.
    if (hasBody && headers['content-type'] !== 'application/json') return [415];
    const body = hasBody ? ((await json(request)) as object) : {};

    if (route === 'GET /countries') return [200, countries];
    if (route === 'GET /mood') return [200, mood];
    if (route === 'PUT /mood') {
      mood = { ...mood, ...body };
      return [200, mood];
    }
    if (route === 'POST /meddle') {
      const { country, ids } = body as { country: string; ids: number[] };
      cities.meddle(country, ids);
      return [204];
    }

    if (mood.slow) await setTimeout(SLOW);
    if (mood.failing) return [503, { error: 'The server is failing.' }];
    if (route === 'POST /cities') return create(body, headers['idempotency-key']);
    if (route === 'GET /cities') {
      const etag = `"${cities.version}"`;
      if (headers['if-none-match'] === etag) return [304];
      return [200, cities.list(searchParams.get('country') ?? WORLD), { etag }];
    }

    const city = cities.get(Number(pathname.split('/')[2]));
    if (!city) return [404, { error: 'There is no such city.' }];
    if (route === 'GET /cities/:id') return [200, city];
    if (headers['if-match'] && headers['if-match'] !== `"${city.rev}"`) {
      return [412, { error: 'Someone else has changed this city.' }];
    }
    if (route === 'PATCH /cities/:id') return store({ ...city, ...body }, city.id);
    if (route !== 'DELETE /cities/:id') return [405, { error: 'The API has no such route.' }];
    cities.remove(city.id);
    return [204];
  };
}

function send(response: ServerResponse, [status, body, headers]: Reply): void {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(JSON.stringify(body));
}

/** The JSON API. It loads its cities at the first request. */
export function citiesMiddleware(): RequestListener {
  let api: ReturnType<typeof createApi> | undefined;
  return (request, response) => {
    api ??= createApi();
    api(request).then(
      (reply) => send(response, reply),
      (error: Error) => send(response, [400, { error: error.message }]),
    );
  };
}

/** Serves the API under /api, from Vite's own server. */
export function citiesApi(): Plugin {
  return {
    name: 'cities-api',
    configureServer({ middlewares }) {
      middlewares.use('/api', citiesMiddleware());
    },
  };
}
