/// <reference types="node" preserve="true" />

export { type MemoryStoreOptions, memoryStore } from './memory.js';
export { type PostgresStoreOptions, postgresStore } from './postgres/postgres-store.js';
export { type RedisStoreOptions, redisStore } from './redis/redis-store.js';
export { type SqliteStoreOptions, sqliteStore } from './sqlite/sqlite-store.js';
export type { ScannedRecord, ScanOptions, Store } from './store.js';
