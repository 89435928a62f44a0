import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isSchema } from '../../constraints/constraint.js';
import { DroverError } from '../../errors.js';
import { isJson, parseMediaType } from '../../http/media-type.js';
import type { ReplyBody } from '../../req/reply/reply-body.js';

/** What can be sent without a schema. */
type RawBody = ReplyBody | Blob | ArrayBuffer;

const ANYTHING: StandardSchemaV1 = {
  '~standard': { version: 1, vendor: 'drover', validate: (value) => ({ value }) },
};

/**
 * A reply of one media type, made by {@link content}. It stands in for its schema, so the types of
 * `replies` need know nothing of it.
 */
export class TypedReply<Schema extends StandardSchemaV1 = StandardSchemaV1> {
  readonly '~standard': Schema['~standard'];
  readonly type: string;
  readonly schema: Schema | undefined;
  /** @internal */
  readonly isJson: boolean;
  /** @internal */
  readonly header: string;
  /** @internal */
  readonly isUtf8: boolean;

  constructor(type: string, schema: Schema | undefined) {
    const mediaType = typeof type === 'string' ? parseMediaType(type) : undefined;
    if (!mediaType || mediaType.subtype === '*' || (schema !== undefined && !isSchema(schema))) {
      const message =
        'content takes one media type, such as "text/csv", and optionally a Standard Schema';
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    }
    const { charset } = mediaType.params;
    this['~standard'] = (schema ?? ANYTHING)['~standard'];
    this.type = type;
    this.schema = schema;
    this.isJson = isJson(mediaType);
    this.header = mediaType.type === 'text' && !charset ? `${type}; charset=utf-8` : type;
    this.isUtf8 = charset === undefined || charset === 'utf-8';
  }
}

/**
 * Declares a reply that is sent, and documented, as this media type alone. Without a schema, it
 * takes a string, bytes, a file or a stream.
 *
 * @example
 * endpoint({ replies: { 200: content('text/csv', z.string()) }, handle: () => 'id,name\r\n' });
 */
export function content<Schema extends StandardSchemaV1 = StandardSchemaV1<RawBody>>(
  type: string,
  schema?: Schema,
): TypedReply<NoInfer<Schema>> {
  return new TypedReply(type, schema);
}
