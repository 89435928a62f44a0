import { lazyBuiltin } from '../builtins.js';
import { literal } from '../stores/postgres/postgres-text.js';
import { MAX_PENDING_BYTES } from './pending-commands.js';

// A payload must be shorter than 8000 bytes, and Postgres sends equal ones of one transaction only
// once. So a message is sent in numbered pieces: `~1+the start`, `~2.the end`. The pieces of one
// transaction arrive together and in order. A payload without a number is a whole message.

const crypto = lazyBuiltin('node:crypto');

const PIECE_LENGTH = 7900;
const PIECE = /^~\d+([+.])/;
/** Printable ASCII, within the 63 bytes of an identifier. */
const PLAIN_CHANNEL = /^[ -~]{1,63}$/;

export const MAX_MESSAGE_LENGTH = MAX_PENDING_BYTES;

export interface Notice {
  readonly channel: string;
  /** In ASCII. */
  readonly text: string;
}

/** The name that Postgres knows a channel by. */
export function channelName(channel: string): string {
  if (PLAIN_CHANNEL.test(channel)) return channel;
  return `#${crypto().createHash('sha256').update(channel, 'utf16le').digest('base64url')}`;
}

export function notifySql(notices: Notice[]): string {
  const [names, payloads]: [string[], string[]] = [[], []];
  for (const { channel, text } of notices) {
    const name = literal(channelName(channel));
    for (let at = 0; at < text.length; at += PIECE_LENGTH) {
      const end = at + PIECE_LENGTH;
      const head = `~${names.push(name)}${end < text.length ? '+' : '.'}`;
      payloads.push(literal(head + text.slice(at, end)));
    }
  }
  return `SELECT count(pg_notify(name, payload))
    FROM unnest(ARRAY[${names}], ARRAY[${payloads}]) AS given (name, payload)`;
}

/** Returns a function that takes each payload of one connection, and returns each whole message. */
export function pieceJoiner(): (payload: string) => string | undefined {
  let start = '';
  return (payload) => {
    const [head = '', mark] = PIECE.exec(payload) ?? [];
    const text = mark === undefined ? payload : start + payload.slice(head.length);
    const goesOn = mark === '+' && text.length < MAX_MESSAGE_LENGTH;
    start = goesOn ? text : '';
    return goesOn ? undefined : text;
  };
}
