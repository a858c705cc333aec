import jsonServer from 'json-server';
import { announce } from './announce.js';

function requireTitle(request, response, next) {
  if (request.body?.title === '') response.status(422).json({ title: 'A title is required.' });
  else next();
}

const app = jsonServer.create();
app.use(jsonServer.bodyParser, requireTitle, jsonServer.router({ books: [] }));
await announce(app.listen(0, '127.0.0.1'));
