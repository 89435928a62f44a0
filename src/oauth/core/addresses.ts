import { domainToASCII, domainToUnicode } from 'node:url';
import { is } from '../../options.js';

/** Why a text is not one mail address. */
export type AddressProblem = 'empty' | 'several' | 'noAt' | 'tooLong' | 'mailbox' | 'domain';

export type ReadAddress =
  | { readonly address: string; readonly problem?: undefined }
  | { readonly address?: undefined; readonly problem: AddressProblem };

/** RFC 5321 4.5.3.1, in bytes. */
const MAX_MAILBOX_LENGTH = 64;
const MAX_ADDRESS_LENGTH = 254;
const MAX_TYPED_LENGTH = 1024;

/** RFC 6532's dot-atom, less `%`, `!` and `=?`, with which some mail servers route to another address. */
const ATOM = /^(?!.*=\?)[\p{L}\p{M}\p{N}#$&'*+/=?^_`{|}~-]+$/u;
const TYPED_DOMAIN = /^[\p{L}\p{M}\p{N}.。-]+$/u;
const LABEL = /^(?!-)[a-z\d-]{1,63}(?<!-)$/;

/**
 * Reads exactly one address as a person types or pastes it. All spellings of one address give the
 * same result, in lower case and with an ASCII domain. Store, compare and mail only that.
 */
export function readAddress(typed: string): ReadAddress {
  if (typed.length > MAX_TYPED_LENGTH) return { problem: 'tooLong' };
  const visible = typed
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .trim();
  const text = visible
    .replace(/^<(.*)>$/, '$1')
    .replace(/^mailto:/i, '')
    .toLowerCase()
    .normalize('NFKC');
  if (text === '') return { problem: 'empty' };
  const [mailbox = '', typedDomain, another] = text.split('@');
  if (typedDomain === undefined) return { problem: 'noAt' };
  if (another !== undefined) return { problem: 'several' };
  if (!mailbox.split('.').every((atom) => ATOM.test(atom))) return { problem: 'mailbox' };

  const domain = TYPED_DOMAIN.test(typedDomain)
    ? domainToASCII(typedDomain).replace(/\.$/, '')
    : '';
  const labels = domain.split('.');
  if (labels.length < 2 || !labels.every((label) => LABEL.test(label)) || /\.\d+$/.test(domain)) {
    return { problem: 'domain' };
  }
  const address = `${mailbox}@${domain}`;
  const fits =
    Buffer.byteLength(mailbox) <= MAX_MAILBOX_LENGTH &&
    Buffer.byteLength(address) <= MAX_ADDRESS_LENGTH;
  return fits ? { address } : { problem: 'tooLong' };
}

/** The address as its owner writes it. */
export function showAddress(address: string): string {
  return address.replace(/[^@]+$/, domainToUnicode);
}

export const isAddress = is.rule(
  'one mail address, such as ann@example.com',
  (value) => typeof value === 'string' && readAddress(value).address !== undefined,
);
