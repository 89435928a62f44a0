import { createCipheriv, createHmac } from 'node:crypto';
import { route, startClear } from 'drover';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { signPairs } from '../../../src/oauth/features/yubikey/yubico.js';
import { proveYubikey } from '../../../src/oauth/features/yubikey/yubikey-otp.js';
import { forAll } from '../../support/property.js';
import { ANN, APP, makeOAuth, outcome, YUBIKEY, YUBIKEY_OTPS } from '../support.js';

const [FIRST, SECOND] = YUBIKEY_OTPS;

async function setUp(factor, options) {
  const oauth = await makeOAuth(options);
  await oauth.users.addFactor('ann', factor);
  const logIn = (otp, extra) => outcome(oauth.authorizePassword({ ...APP, ...ANN, otp, ...extra }));
  return { oauth, logIn };
}

/** What the key would type. */
function touch(counter, use, { privateId = YUBIKEY.privateId, crcError = 0 } = {}) {
  const block = Buffer.alloc(16);
  block.write(privateId, 'hex');
  block.writeUInt16LE(counter, 6);
  block[11] = use;
  let crc = 0xffff;
  for (let bit = 0; bit < 14 * 8; bit++) {
    crc = (crc >> 1) ^ ((crc ^ (block[bit >> 3] >> (bit & 7))) & 1 ? 0x8408 : 0);
  }
  block.writeUInt16LE(crc ^ 0xffff ^ crcError, 14);
  const cipher = createCipheriv('aes-128-ecb', Buffer.from(YUBIKEY.aesKey, 'hex'), null);
  const hex = cipher.update(block).toString('hex');
  return `dteffuje${hex.replace(/./g, (digit) => 'cbdefghijklnrtuv'[Number.parseInt(digit, 16)])}`;
}

describe('checked locally', () => {
  const position = (otp) => proveYubikey(YUBIKEY.privateId, YUBIKEY.aesKey, otp)?.position;

  it('reads the counters of the published OTPs, and of any other', () => {
    expect(YUBIKEY_OTPS.map(position)).toEqual([19 * 256 + 16, 19 * 256 + 17]);
    forAll([fc.nat(0xffff), fc.nat(0xff)], (counter, use) => {
      expect(position(touch(counter, use))).toBe((counter % 0x8000) * 256 + use);
    });
  });

  it('takes any letter case, and only a rising counter', async () => {
    const { logIn } = await setUp(YUBIKEY);
    const results = [];
    for (const otp of [SECOND.toUpperCase(), SECOND, FIRST, touch(20, 0), touch(19, 200)]) {
      results.push((await logIn(otp)) === 'ok');
    }
    expect(results).toEqual([true, false, false, true, false]);
  });

  it('refuses another id, a bad checksum and a malformed OTP', async () => {
    const { logIn } = await setUp(YUBIKEY);
    const wrong = [
      touch(1, 1, { privateId: '000000000000' }),
      touch(1, 1, { crcError: 1 }),
      FIRST.replace('dteffuje', 'cccccccc'),
      FIRST.slice(0, -1),
      `${FIRST.slice(0, -1)}a`,
    ];
    for (const otp of wrong) expect(await logIn(otp)).toBe('invalid_grant');
  });

  it('does not take an OTP again on another account with the same key', async () => {
    const { oauth, logIn } = await setUp(YUBIKEY);
    await oauth.users.add({ ...ANN, username: 'ann-admin' });
    await oauth.users.addFactor('ann-admin', YUBIKEY);
    expect(await logIn(FIRST)).toBe('ok');
    expect(await logIn(FIRST, { username: 'ann-admin' })).toBe('invalid_grant');
  });
});

describe('checked by a validation server', () => {
  const apiKey = 'mG5be6ZJU1qBGz24yPh/ESM3UdU=';
  const sign = (pairs) =>
    createHmac('sha1', Buffer.from(apiKey, 'base64'))
      .update(
        Object.entries(pairs)
          .map((pair) => pair.join('='))
          .sort()
          .join('&'),
      )
      .digest('base64');

  /** A stand-in that answers OK, but for the fields and the signature given. */
  async function standIn({ signature, status = 200, hang, timeout, ...changes } = {}) {
    const asked = [];
    const verify = async (req) => {
      const { h, ...query } = Object.fromEntries(req.parseQs());
      asked.push({ ...query, isSigned: h === sign(query) });
      if (hang) await new Promise((resolve) => req.signal.addEventListener('abort', resolve));
      const { result = 'OK', ...rest } = changes;
      const fields = { t: '2026-01-01T00:00:00Z0001', otp: query.otp, nonce: query.nonce };
      const reply = { ...fields, status: result, ...rest };
      const lines = Object.entries({ h: signature ?? sign(reply), ...reply });
      req.reply(status, {}, `${lines.map((pair) => pair.join('=')).join('\r\n')}\r\n\r\n`);
    };
    const server = await startClear({
      port: 0,
      host: '127.0.0.1',
      routes: [route('/verify', verify)],
    });
    onTestFinished(() => server.stop({ timeout: 100 }));
    const yubico = { url: `${server.url}/verify`, clientId: 1, apiKey, timeout };
    return { asked, ...(await setUp({ type: 'yubikey', publicId: 'dteffuje' }, { yubico })) };
  }

  it('signs as in the published example', () => {
    const query =
      'otp=vvungrrdhvtklknvrtvuvbbkeidikkvgglrvdgrfcdft&id=1&nonce=jrFwbaYFhn0HoxZIsd9LQ6w2ceU';
    expect(signPairs(new Map(new URLSearchParams(query)), apiKey)).toBe(
      '+ja8S3IjbX593/LAgTBixwPNGX4=',
    );
  });

  it('sends a signed request, and asks nothing about another user’s key', async () => {
    const { logIn, asked } = await standIn();
    expect(await logIn(FIRST.replace('dteffuje', 'cccccccc'))).toBe('invalid_grant');
    expect(await logIn(FIRST)).toBe('ok');
    const nonce = expect.stringMatching(/^[A-Za-z0-9]{16,40}$/);
    expect(asked).toEqual([{ id: '1', otp: FIRST, nonce, isSigned: true }]);
  });

  it.each([
    [{ result: 'REPLAYED_OTP' }, 'invalid_grant'],
    [{ signature: 'AAAA' }, 'invalid_grant'],
    [{ signature: '' }, 'invalid_grant'],
    [{ otp: SECOND }, 'invalid_grant'],
    [{ nonce: 'n'.repeat(32) }, 'invalid_grant'],
    [{ result: 'BACKEND_ERROR' }, 'DROVER_UNAVAILABLE'],
    [{ status: 500 }, 'DROVER_UNAVAILABLE'],
    [{ padding: 'x'.repeat(10_000) }, 'DROVER_UNAVAILABLE'],
    [{ hang: true, timeout: 50 }, 'DROVER_UNAVAILABLE'],
  ])('lets no one in on answer %#', async (answer, error) => {
    expect(await (await standIn(answer)).logIn(FIRST)).toBe(error);
  });
});
