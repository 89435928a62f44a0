import { join } from 'node:path';
import packages from '../../lazy/static-packages.cjs';
import { isRecord, withDefaults } from '../../options.js';
import { awaitableLater } from '../../promises.js';
import { type LoadedFile, type LoadSettings, load } from './load.js';

/** Finds a file by its path from the base. The result is a promise unless the file is cached. */
type Lookup = (name: string) => LoadedFile | Promise<LoadedFile | undefined>;

const DEFAULTS = { maxSize: 32 * 1024 * 1024, maxFileSize: 256 * 1024 };

/**
 * How long a file is served without a look at the disk. It is then read again, since size and
 * mtime can miss a change, and a small file costs little more to read than to stat.
 */
const MAX_AGE = 500;

/** A file that is asked for this close to expiry is read again at once, so that no request waits. */
const READ_AHEAD = 100;

/** A rough size for an entry's objects and headers, so that empty files count too. */
const ENTRY_OVERHEAD = 1024;

interface Entry {
  file: LoadedFile;
  expires: number;
}

function isInMemory({ plain, encoded }: LoadedFile): boolean {
  return [plain, ...encoded].every(({ body }) => Buffer.isBuffer(body));
}

function sizeOf({ file }: Entry, name: string): number {
  const sizes = [file.plain, ...file.encoded].map(({ body }) => body.length ?? 0);
  return sizes.reduce((sum, size) => sum + size, ENTRY_OVERHEAD + name.length);
}

export function createLookup(base: string, given: Omit<LoadSettings, 'maxFileSize'>): Lookup {
  const { cache } = given.options;
  const { maxSize, maxFileSize } = withDefaults(DEFAULTS, isRecord(cache) ? cache : {});
  const settings = { ...given, maxFileSize };
  const read = (name: string) => load(join(base, name), settings);
  if (cache === false) return read;

  const { LRUCache } = packages.lruCache();
  const entries = new LRUCache<string, Entry>({ maxSize, sizeCalculation: sizeOf });
  // Requests that arrive during a read share it. There is at most one for each open request.
  const reading = new Map<string, Promise<LoadedFile | undefined>>();

  async function refresh(name: string): Promise<LoadedFile | undefined> {
    const expires = performance.now() + MAX_AGE;
    let file: LoadedFile | undefined;
    try {
      file = await read(name);
      return file;
    } finally {
      if (file && isInMemory(file)) entries.set(name, { file, expires });
      else entries.delete(name);
      reading.delete(name);
    }
  }

  return (name) => {
    const entry = entries.get(name);
    const timeLeft = entry ? entry.expires - performance.now() : 0;
    if (entry && timeLeft > READ_AHEAD) return entry.file;

    const pending = reading.get(name) ?? awaitableLater(refresh(name));
    reading.set(name, pending);
    return entry && timeLeft > 0 ? entry.file : pending;
  };
}
