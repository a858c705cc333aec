import express from 'express';
import expressPouchDB from 'express-pouchdb';
import memory from 'pouchdb-adapter-memory';
import core from 'pouchdb-core';
import mapReduce from 'pouchdb-mapreduce';
import replication from 'pouchdb-replication';
import { announce } from './announce.js';

const PouchDB = core
  .plugin(memory)
  .plugin(mapReduce)
  .plugin(replication)
  .defaults({ adapter: 'memory' });
const routes = expressPouchDB(PouchDB, {
  mode: 'minimumForPouchDB',
  overrideMode: { include: ['validation'] },
});

const books = new PouchDB('books');
await books.put({
  _id: '_design/books',
  views: { all: { map: 'function (doc) { emit(doc._id); }' } },
  validate_doc_update:
    'function (doc) { if (doc.title === "") throw { forbidden: "A title is required." }; }',
});
await announce(express().use(routes).listen(0, '127.0.0.1'));
