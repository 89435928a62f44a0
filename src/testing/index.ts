export { type InjectOptions, inject } from './inject.js';
export {
  type StoreCheck,
  type StoreConformanceOptions,
  storeConformance,
} from './store-conformance.js';
