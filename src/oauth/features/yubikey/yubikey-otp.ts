import { createDecipheriv } from 'node:crypto';
import type { OtpProof, YubikeyFactor } from '../../accounts/factor.js';
import { digest, safeEqual } from '../../core/secrets/digest.js';
import { plainCode } from '../../core/typed-codes.js';

const MODHEX = 'cbdefghijklnrtuv';
const BLOCK = /^[cbdefghijklnrtuv]{32}$/;
const OTP = /^((?:[cbdefghijklnrtuv]{2}){1,16})[cbdefghijklnrtuv]{32}$/;
const CRC_RESIDUE = 0xf0b8;

/** Whether the OTP, in lower case, has the form of one from this key. */
export function isFromKey({ publicId }: YubikeyFactor, otp: string): boolean {
  return otp.startsWith(publicId.toLowerCase()) && BLOCK.test(otp.slice(publicId.length));
}

/** The public id at the start of a typed OTP, or undefined if the text is not one. */
export function publicIdOf(typed: string): string | undefined {
  return OTP.exec(plainCode(typed))?.[1];
}

/** Opens the AES block of an OTP that {@link isFromKey} has passed. */
export function proveYubikey(privateId: string, aesKey: string, otp: string): OtpProof | undefined {
  const hex = [...otp.slice(-32)].map((letter) => MODHEX.indexOf(letter).toString(16)).join('');
  const decipher = createDecipheriv('aes-128-ecb', Buffer.from(aesKey, 'hex'), null);
  const block = decipher.setAutoPadding(false).update(hex, 'hex');

  const isOurs = safeEqual(block.toString('hex', 0, 6), privateId.toLowerCase());
  if (!isOurs || crc16(block) !== CRC_RESIDUE) return undefined;

  // The top bit only says that caps lock was on.
  const powerUps = block.readUInt16LE(6) & 0x7fff;
  return {
    // The counter belongs to the key, so an OTP spent on one account is spent on every other.
    counter: `yubikey:${digest(`${privateId}:${aesKey}`.toLowerCase())}`,
    position: powerUps * 256 + block.readUInt8(11),
  };
}

function crc16(bytes: Uint8Array): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x8408 : crc >>> 1;
  }
  return crc;
}
