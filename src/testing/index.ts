export { type InjectOptions, inject } from './inject.js';
export { type StoreCheck, storeConformance } from './store-conformance.js';
