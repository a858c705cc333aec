// It keeps the list as one value, and shares unchanged rows by index.
import { QueryClient, QueryObserver } from '@tanstack/query-core';
import { createServer, topOf } from './shared.js';

const queryKey = ['cities'];

export function create() {
  const server = createServer();
  const client = new QueryClient({
    defaultOptions: { queries: { queryFn: server.fetch, staleTime: Infinity, gcTime: Infinity } },
  });
  const observer = new QueryObserver(client, { queryKey, enabled: false });
  observer.subscribe(() => {});
  const refetch = (rows) => {
    server.serve(rows);
    return observer.refetch();
  };
  return {
    load: refetch,
    refetch,
    rows: () => client.getQueryData(queryKey),
    watchTop: (show) =>
      new QueryObserver(client, { queryKey, select: topOf }).subscribe(({ data }) => show(data)),
    edit: (id, population) =>
      client.setQueryData(queryKey, (rows) =>
        rows.map((row) => (row.cityId === id ? { ...row, population } : row)),
      ),
  };
}
