export { type FetchHandler, fromFetch } from './from-fetch.js';
