import { createRequire } from 'node:module';
import { memoryStore, sqliteStore } from 'drover/stores';

const require = createRequire(import.meta.url);
const requireFromTests = createRequire(new URL('../../../test/', import.meta.url));

// Node has node:sqlite from 22.13. Before that, `npm test` in a clone brings better-sqlite3.
const DRIVERS = [
  { name: 'node:sqlite', load: () => require('node:sqlite').DatabaseSync },
  { name: 'better-sqlite3', load: () => requireFromTests('better-sqlite3') },
];

function findDriver() {
  for (const { name, load } of DRIVERS) {
    try {
      const Database = load();
      // A native driver that was built for another Node fails only when it opens a database.
      new Database(':memory:').close();
      return { name, Database };
    } catch {
      // This driver is not there, so try the next.
    }
  }
  return undefined;
}

/** A store on a SQLite file if a driver is at hand, and in memory if not. */
export function openStorage(file: string) {
  const driver = findDriver();
  if (driver === undefined) {
    return {
      store: memoryStore(),
      description:
        'Store: memory, so tokens end with the process. Node 22.13 or later gives SQLite.',
      close() {},
    };
  }

  const database = new driver.Database(file);
  return {
    store: sqliteStore(database, { wal: true }),
    description: `Store: SQLite in ${file}, through ${driver.name}.`,
    close: () => void database.close(),
  };
}
