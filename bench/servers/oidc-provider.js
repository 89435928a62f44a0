import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { CLIENT, HOST } from '../fixtures.js';
import { listen } from './listen.js';

export function memory() {
  const provider = new Provider(`http://${HOST}`, {
    clients: [
      {
        client_id: CLIENT.id,
        client_secret: CLIENT.secret,
        grant_types: ['client_credentials'],
        redirect_uris: [],
        response_types: [],
      },
    ],
    scopes: [CLIENT.scope],
    features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
    ttl: { ClientCredentials: 3600 },
  });
  return listen(createServer(provider.callback()));
}
