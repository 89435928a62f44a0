// What the servers and the load agree on.

export const HOST = '127.0.0.1';
export const GREETING = { hello: 'world' };
export const ETAG = '"v1"';
export const CLIENT = { id: 'bench', secret: 'a-secret-for-the-benchmark-alone', scope: 'api' };
export const ISSUER = `http://${HOST}`;
export const AUDIENCE = 'https://api.example.com';
/** The origin that CORS allows. */
export const ORIGIN = 'https://app.example.com';
export const USER = { username: 'rowdy', password: 'a-password-for-the-benchmark-alone' };
/** High enough that every request is counted and none is refused. */
export const RATE_LIMIT = { limit: 1_000_000_000, window: 60_000 };
export const FILE = { name: 'app.js', text: 'console.log("moo");\n'.repeat(512) };

/** 1 KB as JSON. */
export const DOCUMENT = {
  id: 4711,
  name: 'Northern herd',
  cattle: Array.from({ length: 14 }, (_, index) => ({
    tag: `NH-${1000 + index}`,
    weight: 480.5 + index,
    vaccinated: index % 2 === 0,
    breed: 'Hereford',
  })),
};

/** Path patterns with two bindings, which all the routers write alike. */
export function patterns(count: number) {
  return Array.from({ length: count }, (_, index) => `/api/kind${index}/:id/items/:item`);
}

/** The receiver of a large transfer first reads nothing for this long: a server without backpressure fills up now. */
export const STALL = 3000;
