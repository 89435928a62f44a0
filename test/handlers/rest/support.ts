import { route } from 'drover';
import { rest } from '../../../src/handlers/rest/index.js';
import { describeTransports } from '../../support/transports.js';

export const HELLO = { contentTypesProvided: { 'text/plain': () => 'hello' } };

export const WRITABLE = {
  ...HELLO,
  allowedMethods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
  contentTypesAccepted: { 'text/plain': () => true },
  deleteResource: () => true,
};

/** The three ways to state a decision. */
export const FORMS = [(value) => value, (value) => () => value, (value) => async () => value];

export function withText(method, headers = {}) {
  return { method, headers: { 'content-type': 'text/plain', ...headers }, body: 'text' };
}

/**
 * Runs a suite on each transport. `open` serves a resource and gives a function that sends it a
 * request, `ask` does both, and `logged` gives one level of the latest listener's log.
 */
export function describeResources(title, suite) {
  describeTransports(title, ({ serve }) => {
    let latest;
    async function open(resource, opts) {
      latest = await serve([route('/', rest(resource), opts)]);
      const { request } = latest;
      return (init) => request('/', init);
    }
    suite({
      open,
      ask: async (resource, init) => (await open(resource))(init),
      logged: (wanted) => latest.logs.filter(({ level }) => level === wanted),
    });
  });
}
