import { DroverError } from 'drover';
import { ScopeSet } from 'drover/oauth';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseAuthorization } from '../../src/http/authorization.js';
import { networkOf } from '../../src/network.js';
import { grantScope } from '../../src/oauth/core/scopes.js';
import { decodeBase32 } from '../../src/oauth/core/secrets/base32.js';
import { proveTotp } from '../../src/oauth/features/totp/totp-codes.js';
import { isFromKey, proveYubikey } from '../../src/oauth/features/yubikey/yubikey-otp.js';
import { credentialsOf } from '../../src/oauth/http/client-endpoint.js';
import { Params } from '../../src/oauth/http/params.js';
import { forAll } from '../support/property.js';
import { ANN, APP, makeOAuth, outcome, serve, stopClock, TOTP, YUBIKEY } from './support.js';

// Long enough to overflow the stack of a careless parser. bench/parsers.ts measures the time.
const HUGE = 2_000_000;

/** Any text, or text made of the pieces that a parser looks for. */
const textOf = (...pieces) =>
  fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(...pieces), maxLength: 40 }),
  );

function attempt(parse) {
  try {
    return parse();
  } catch (error) {
    return error;
  }
}

describe('scopes', () => {
  const text = textOf('a', 'b.', '.', '*', ' ', '"', '\n', '\ud800');
  const all = new ScopeSet('*');

  it('reads any text as a set that it can read back, or refuses it', () => {
    forAll([text], (asked) => {
      const set = attempt(() => new ScopeSet(asked));
      if (set instanceof ScopeSet) expect(new ScopeSet(String(set)).toArray()).toEqual([...set]);
      else expect(set).toBeInstanceOf(DroverError);
    });
  });

  it('grants any request within the limit, or calls it invalid_scope', () => {
    const limit = new ScopeSet('b.* a');
    forAll([fc.oneof(text, fc.array(text, { maxLength: 3 }))], (asked) => {
      const set = attempt(() => grantScope(asked, limit));
      expect(set instanceof ScopeSet ? set.isSubsetOf(limit) : set.error === 'invalid_scope').toBe(
        true,
      );
    });
  });

  it('answers for any permission', () => {
    const set = new ScopeSet('b.*');
    forAll([text], (name) => {
      expect(set.has(name)).toBe(name.startsWith('b.') && name !== 'b.');
      expect(set.has([name, 'a'])).toBe(name === 'b');
    });
  });

  it('gives the right answer for huge text', () => {
    for (const piece of ['a', '.', 'a.', '*.']) {
      expect(() => new ScopeSet(piece.repeat(HUGE))).toThrow('is not a scope');
    }
    expect(String(new ScopeSet(`${' '.repeat(HUGE)}a`))).toBe('a');
    expect(String(new ScopeSet('a '.repeat(HUGE / 4)))).toBe('a');
    expect(new ScopeSet('b').has([`${'a'.repeat(HUGE)}.`])).toBe(false);
    expect(attempt(() => grantScope('a '.repeat(HUGE), all)).error).toBe('invalid_scope');
  });
});

describe('base32', () => {
  it('gives five bits for each letter of any text, or nothing', () => {
    forAll([textOf('A', 'z', '7', '1', '=', ' ', '\n', 'ſ')], (text) => {
      const bytes = decodeBase32(text);
      const letters = text.replace(/[ =]/g, '').length;
      if (bytes) expect(bytes.length).toBe(Math.floor((letters * 5) / 8));
    });
  });

  it('gives the right answer for huge text', () => {
    expect(decodeBase32('A '.repeat(HUGE / 2))).toHaveLength((HUGE / 2 / 8) * 5);
    for (const piece of ['A', '=', ' ']) {
      expect(decodeBase32(`${piece.repeat(HUGE)}!`)).toBeUndefined();
    }
  });
});

describe('one-time passwords', () => {
  it('proves no TOTP by any text that is not the code', () => {
    stopClock(1_800_000_015_000);
    forAll([textOf('0', '7', '-', ' ', '٣', '\ud800')], (otp) => {
      expect(proveTotp(TOTP, 'ann', otp)).toBeUndefined();
    });
  });

  it('proves no YubiKey by any text or any block', () => {
    const letter = fc.constantFrom(...'cbdefghijklnrtuv');
    const block = fc.string({ unit: letter, minLength: 31, maxLength: 33 });
    forAll([fc.oneof(block, textOf('c', 'v', 'a', '\n'))], (rest) => {
      const otp = YUBIKEY.publicId + rest;
      if (!isFromKey(YUBIKEY, otp)) return;
      expect(proveYubikey(YUBIKEY.privateId, YUBIKEY.aesKey, otp)).toBeUndefined();
    });
  });

  it.each([TOTP, YUBIKEY])('refuses a huge $type', async (factor) => {
    const { users } = await makeOAuth();
    for (const piece of ['1', 'c', ' ', ' 1', 'İ']) {
      const otp = `${YUBIKEY.publicId}${piece.repeat(HUGE)}!`;
      expect(await outcome(users.addFactor('ann', factor, { otp }))).toBe('invalid_grant');
    }
  });
});

describe('Basic credentials', () => {
  /** Without a socket, whose header limit would keep the huge ones from the parser. */
  function read(authorization) {
    const parseHeader = () => parseAuthorization(authorization) ?? expect.unreachable();
    return attempt(() =>
      credentialsOf({ headers: { authorization }, parseHeader }, new Params([])),
    );
  }
  const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;
  const encode = (text) => new URLSearchParams({ '': text }).toString().slice(1);
  const text = textOf('a', ':', '%', '%4', '%FF', '%ED%A0%80', '+', ' ', '=');

  it('reads back any id and secret that were form-encoded', () => {
    forAll([text, text], (clientId, clientSecret) => {
      const header = basic(`${encode(clientId)}:${encode(clientSecret)}`);
      expect(read(header)).toMatchObject({ clientId, clientSecret });
    });
  });

  it('gives two texts or invalid_client for any other header', () => {
    forAll(
      [
        fc.oneof(
          text.map(basic),
          text.map((raw) => `Basic ${raw}`),
        ),
      ],
      (header) => {
        const { error, clientId, clientSecret } = read(header);
        expect(error ?? `${typeof clientId} ${typeof clientSecret}`).toMatch(
          /^(invalid_client|string string)$/,
        );
      },
    );
  });

  it('gives the right answer for a huge header', () => {
    for (const piece of ['%41', '%', '+', ':']) {
      expect(read(basic(`a:${piece.repeat(HUGE)}`)).clientId).toBe('a');
    }
    for (const piece of ['A', '=', ' ']) {
      expect(read(`Basic ${piece.repeat(HUGE)}!`).error).toBe('invalid_client');
    }
  });
});

describe('passwords', () => {
  it('does not normalise a huge one, which would take quadratic time', async () => {
    const oauth = await makeOAuth();
    const password = `a${'\u0301'.repeat(150_000)}${'\u0316'.repeat(150_000)}`;
    expect(await outcome(oauth.authorizePassword({ ...APP, ...ANN, password }))).toBe(
      'invalid_grant',
    );
  });

  it('sets none that is too long to sign in with', async () => {
    const { oauth, logIn } = await serve();
    const password = 'p'.repeat(1024);
    await oauth.users.update('ann', { password });
    expect((await logIn({ password })).query).toHaveProperty('code');
    const tooLong = { password: `${password}p` };
    await expect(oauth.users.update('ann', tooLong)).rejects.toThrow('1024');
    await expect(oauth.users.add({ username: 'bob', ...tooLong })).rejects.toThrow('1024');
  });
});

it('finds a network for any source', () => {
  const zoned = fc.tuple(fc.ipV6(), textOf(':', '::', 'a', '.')).map((parts) => parts.join('%'));
  forAll([fc.oneof(zoned, textOf(':', '::', '1', '.', '%'))], (source) => {
    expect(networkOf(source)).toBeTypeOf('string');
  });
});
