import { is, type Rules } from '../../options.js';

/** The settings of permessage-deflate (RFC 7692). Lower numbers save memory, and compress less. */
export interface DeflateOptions {
  /** A shorter message is sent uncompressed. Default: 128. */
  threshold?: number;
  /** zlib's level, from 0 to 9. Default: 6. */
  level?: number;
  /** zlib's memory level, from 1 to 9. Default: 8. */
  memLevel?: number;
  /** One of zlib's strategies, such as `zlib.constants.Z_RLE`. */
  strategy?: number;
  /** Compresses each message by itself, without the ones before it. Default: false. */
  serverNoContextTakeover?: boolean;
  /** Tells the client to do the same. Default: false. */
  clientNoContextTakeover?: boolean;
  /** The largest window for outgoing messages, from 9 to 15. Default: 15. */
  serverMaxWindowBits?: number;
  /** The same for incoming messages, if the client lets the server choose. Default: 15. */
  clientMaxWindowBits?: number;
}

/** Compressing a shorter message would save next to nothing. */
export const DEFAULT_THRESHOLD = 128;

/** RFC 7692 allows 8 bits too, but zlib cannot deflate with so few. */
const WINDOW_BITS = is.integer(9, 15);

export const DEFLATE_RULES: Rules = {
  threshold: is.integer(0),
  level: is.integer(0, 9),
  memLevel: is.integer(1, 9),
  strategy: is.integer(0, 4),
  serverNoContextTakeover: is.boolean,
  clientNoContextTakeover: is.boolean,
  serverMaxWindowBits: WINDOW_BITS,
  clientMaxWindowBits: WINDOW_BITS,
};
