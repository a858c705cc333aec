@cds.query.limit: { default: 3, max: 1000 }
service Shop {
  entity Books {
    key ID     : UUID;
    title      : String(20) @mandatory;
    author     : String(50);
    details    : Map;
    modifiedAt : Timestamp @odata.etag @cds.on.insert: $now @cds.on.update: $now;
  }
}
