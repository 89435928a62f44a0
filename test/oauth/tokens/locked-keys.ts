import { createOAuth, memoryStore } from 'drover/oauth';
import { generateKeyPair, jwtVerify } from 'jose';

// Prints the algorithms whose tokens the public key verifies, and what Node calls deprecated.
const deprecations = [];
const verified = [];
process.on('warning', ({ name, code }) => name === 'DeprecationWarning' && deprecations.push(code));

for (const algorithm of ['ES256', 'RS256']) {
  const { privateKey, publicKey } = await generateKeyPair(algorithm, { extractable: false });
  const jwt = { audience: 'api', keys: [privateKey] };
  const oauth = createOAuth({ issuer: 'https://auth.example', store: memoryStore(), jwt });
  await oauth.clients.add({ id: 'app', secret: 'secret' });
  const { accessToken } = await oauth.issueJwt(await oauth.authorizeDirectly({ clientId: 'app' }));
  await oauth.verifyJwt(accessToken);
  verified.push((await jwtVerify(accessToken, publicKey)).protectedHeader.alg);
}
await new Promise(setImmediate);
console.log(JSON.stringify({ verified, deprecations }));
