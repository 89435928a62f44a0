import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatEvents } from '../../src/http/event-stream.js';
import { forAll } from '../support/property.js';

describe('formatEvents', () => {
  it.each([
    [{ data: 'a', event: 'e', id: 0, retry: 5 }, 'event: e\nid: 0\nretry: 5\ndata: a\n\n'],
    [{ data: 'a\rb\nc\r\n' }, 'data: a\ndata: b\ndata: c\ndata: \n\n'],
    [{ data: { a: 1 } }, 'data: {"a":1}\n\n'],
    [{ data: Buffer.from('xé').subarray(1) }, 'data: é\n\n'],
    [{ event: 'ping' }, 'event: ping\ndata: \n\n'],
    [{ retry: 0 }, 'retry: 0\n\n'],
    [{ comment: 'a\ndata: b' }, ': a\n: data: b\n\n'],
    [[{ data: '' }, { comment: '' }], 'data: \n\n: \n\n'],
  ])('writes %j', (events, text) => {
    expect(formatEvents(events)).toBe(text);
  });

  it.each([
    { data: 'a', event: 'a\nb' },
    { data: 'a', id: 'a\r' },
    { data: 'a', id: '\0' },
    { data: 'a', retry: '1\ndata: b' },
    { data: 'a', retry: -1 },
    { data: 1n },
    { data: () => {} },
    { date: 'misspelt' },
    'text',
  ])('refuses %o', (event) => {
    expect(() => formatEvents(event)).toThrow(
      expect.objectContaining({ code: 'DROVER_INVALID_REPLY' }),
    );
  });

  it('keeps any data inside one event', () => {
    forAll([fc.string({ unit: fc.constantFrom('\r', '\n', ' ', 'id:', '$&') })], (data) => {
      const lines = formatEvents({ data }).split(/\r\n|\r|\n/);
      expect(lines.splice(-2)).toEqual(['', '']);
      expect(lines).toEqual(data.split(/\r\n|\r|\n/).map((line) => `data: ${line}`));
    });
  });
});
