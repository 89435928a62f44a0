import { exec } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { home } from '../../../guide/examples/demo/home.js';
import { notes } from '../../../guide/examples/demo/notes.js';
import { describeWith } from '../../support/programs.js';
import { serve } from '../../support/transports.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const BROWSER = { accept: 'text/html,*/*;q=0.8' };

const put = (etag, title) => ({
  method: 'PUT',
  headers: { ...JSON_TYPE, ...(etag && { 'if-match': etag }) },
  body: JSON.stringify({ title }),
});

const form = (fields) => ({
  headers: { ...BROWSER, 'content-type': 'application/x-www-form-urlencoded' },
  body: new URLSearchParams(fields).toString(),
});

describe('the demo’s notes', () => {
  it('creates, edits and deletes a note as JSON', async () => {
    const { request } = await serve(notes().routes);
    const { status, headers } = await request('/notes', {
      headers: JSON_TYPE,
      body: '{"title":"a"}',
    });
    expect([status, headers.location]).toEqual([201, '/notes/2']);

    expect(await request('/notes/2', put(undefined, 'b'))).toMatchObject({ status: 428 });
    expect(await request('/notes/2', put(headers.etag, ''))).toMatchObject({ status: 400 });
    expect(await request('/notes/2', put(headers.etag, 'b'))).toMatchObject({ status: 204 });
    expect(await request('/notes/2', put(headers.etag, 'c'))).toMatchObject({ status: 412 });
    expect((await request('/notes')).json()).toMatchObject([{ id: 1 }, { id: 2, title: 'b' }]);

    expect(await request('/notes/2', { method: 'DELETE' })).toMatchObject({ status: 204 });
    expect(await request('/notes/2')).toMatchObject({ status: 410 });
    expect(await request('/notes/3')).toMatchObject({ status: 404 });
  });

  it('refuses an edit that another overtook while its body was on the way', async () => {
    const { request, start } = await serve(notes().routes);
    const { etag } = (await request('/notes/1')).headers;
    const { headers, body } = put(etag, 'slow');
    const slow = start('/notes/1', {
      method: 'PUT',
      headers: { ...headers, expect: '100-continue' },
    });
    await once(slow.request, 'continue');

    expect(await request('/notes/1', put(etag, 'fast'))).toMatchObject({ status: 204 });
    slow.request.end(body);
    expect(await slow.response).toMatchObject({ status: 412 });
    expect((await request('/notes/1')).json()).toMatchObject({ title: 'fast' });
  });

  it('shows both texts, escaped, when a form is stale', async () => {
    const { request } = await serve(notes().routes);
    const page = await request('/notes/1', { headers: BROWSER });
    const [, version] = /name="version" value="(\d+)"/.exec(page.text);

    expect(await request('/notes/1', form({ version, title: '<b>' }))).toMatchObject({
      status: 303,
    });
    const { status, text } = await request('/notes/1', form({ version, title: '"mine' }));
    expect(status).toBe(409);
    expect(text).toContain('<h2>&#60;b&#62;</h2>');
    expect(text).toContain('value="&#34;mine"');
  });

  it('adds and deletes a note by form', async () => {
    const { request } = await serve(notes().routes);
    expect(await request('/notes', form({ title: 'a', text: '' }))).toMatchObject({ status: 303 });
    const { version } = (await request('/notes/2')).json();
    await request('/notes/2', form({ version, title: 'a', delete: 'yes' }));
    expect(await request('/notes/2')).toMatchObject({ status: 410 });
  });
});

describeWith('curl', 'the commands that the demo suggests', () => {
  it.each([
    ['notes', notes, ['200', '201', '204', '406']],
    ['home page', home, ['200', '206']],
  ])('work for the %s', async (_, part, expected) => {
    const { routes, tryThese } = part();
    const { url } = await serve(routes);
    const statuses = [];
    for (const command of tryThese(url)) {
      const { stdout } = await promisify(exec)(command);
      statuses.push(stdout.split(' ')[1]);
    }
    expect(statuses).toEqual(expected);
  });
});
