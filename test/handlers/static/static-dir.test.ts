import { execFileSync } from 'node:child_process';
import { chmodSync, symlinkSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { route, startClear } from 'drover';
import { describe, expect, it, onTestFinished } from 'vitest';
import { staticDir } from '../../../src/handlers/static/index.js';
import { describeTransports } from '../../support/transports.js';
import { makeTree } from './support.js';

const NAMES = ['a b.txt', '100%.txt', '%41.txt', 'a+b.txt', 'génie.txt', '.well-known/a.txt'];

function makeSite() {
  const top = makeTree({
    'secret.txt': 'secret',
    'site-private/secret.txt': 'secret',
    'site/index.html': 'home',
    'site/empty.txt': '',
    'site/docs/index.html': 'docs',
    'site/bare/a.txt': 'a',
    'site/.env': 'secret',
    'site/.git/config': 'secret',
    'site/.well-known/.hidden': 'secret',
    ...Object.fromEntries(NAMES.map((name) => [`site/${name}`, name])),
  });
  const root = join(top, 'site');
  symlinkSync('../secret.txt', join(root, 'out.txt'));
  symlinkSync('../../secret.txt', join(root, 'bare/index.html'));
  symlinkSync('../site-private', join(root, 'sibling'));
  symlinkSync('.env', join(root, 'env.txt'));
  symlinkSync('docs/index.html', join(root, 'in.html'));
  symlinkSync('loop', join(root, 'loop'));
  return root;
}

describeTransports('staticDir', ({ serve }) => {
  async function open(options = {}, root = makeSite(), pattern = '/s/[...]') {
    return (await serve([route(pattern, staticDir(root, options))])).request;
  }

  it('decodes a name once', async () => {
    const request = await open();
    for (const name of NAMES) {
      expect(await request(`/s/${encodeURI(name)}`)).toMatchObject({ status: 200, text: name });
    }
  });

  it('serves nothing hidden or outside the root', async () => {
    const request = await open();
    for (const path of [
      '../secret.txt',
      '%2e%2e/secret.txt',
      '..%2fsecret.txt',
      '%2e%2e%5csecret.txt',
      'docs%2findex.html',
      '%252e%252e/secret.txt',
      'index.html%00',
      '/index.html',
      '.env',
      '%2eenv',
      '.git/config',
      '.well-known/.hidden',
      'out.txt',
      'sibling/secret.txt',
      'env.txt',
      'bare/',
      'loop',
      'index.html/a',
      'index.html/',
      'a'.repeat(300),
    ]) {
      expect([path, (await request(`/s/${path}`)).status]).toEqual([path, 404]);
    }
  });

  it('follows a link inside the root, and any link or dotfile when told to', async () => {
    expect(await (await open())('/s/in.html')).toMatchObject({ text: 'docs' });
    expect(await (await open({ followSymlinks: true }))('/s/out.txt')).toMatchObject({
      text: 'secret',
    });

    const request = await open({ dotfiles: true });
    expect(await request('/s/.env')).toMatchObject({ text: 'secret' });
    expect(await request('/s/out.txt')).toMatchObject({ status: 404 });
  });

  it('follows a root that is a link when it moves', async () => {
    const top = makeTree({ 'one/a': 'one', 'two/a': 'two' });
    const current = join(top, 'current');
    symlinkSync('one', current);
    const request = await open({ cache: false }, current);
    expect(await request('/s/a')).toMatchObject({ text: 'one' });
    unlinkSync(current);
    symlinkSync('two', current);
    expect(await request('/s/a')).toMatchObject({ text: 'two' });
  });

  it('serves a directory’s index after a redirect that keeps the query', async () => {
    const request = await open();
    expect(await request('/s/docs/')).toMatchObject({
      text: 'docs',
      headers: { 'content-type': 'text/html; charset=utf-8' },
    });
    expect(await request('/s/docs?a=%20')).toMatchObject({
      status: 301,
      headers: { location: '/s/docs/?a=%20' },
    });
    expect(await request('/s')).toMatchObject({ status: 301, headers: { location: '/s/' } });
    expect(await request('/s/')).toMatchObject({ text: 'home' });
    expect(await request('/s/.well-known')).toMatchObject({ status: 404 });
  });

  it('never redirects to another host', async () => {
    const request = await open({}, makeTree({ 'a.example/index.html': '' }), '/[...]');
    expect(await request('//a.example')).toMatchObject({ status: 404 });
    expect(await request('/x/..//a.example')).toMatchObject({ status: 404 });
    expect(await request('/a.example')).toMatchObject({ headers: { location: '/a.example/' } });
  });

  it('takes another index, or none', async () => {
    expect(await (await open({ index: 'a.txt' }))('/s/bare/')).toMatchObject({ text: 'a' });
    expect(await (await open({ index: false }))('/s/docs/')).toMatchObject({ status: 404 });
  });

  it('sends an empty file, but no FIFO or device', async () => {
    const root = makeSite();
    execFileSync('mkfifo', [join(root, 'fifo')]);
    symlinkSync('/dev/null', join(root, 'device'));
    const request = await open({ followSymlinks: true }, root);
    for (const headers of [{}, { range: 'bytes=0-' }]) {
      expect(await request('/s/empty.txt', { headers })).toMatchObject({ status: 200, text: '' });
    }
    expect(await request('/s/fifo')).toMatchObject({ status: 404 });
    expect(await request('/s/device')).toMatchObject({ status: 404 });
  });

  it.each([0, 100])(
    'answers 403 for a file it may not read (maxFileSize %i)',
    async (maxFileSize) => {
      const root = makeTree({ open: 'a', closed: 'b' });
      chmodSync(root, 0o755);
      chmodSync(join(root, 'closed'), 0);
      const request = await open({ cache: { maxFileSize } }, root);
      // Permissions do not bind root.
      if (process.getuid() === 0) {
        process.seteuid('nobody');
        onTestFinished(() => process.seteuid(0));
      }
      expect(await request('/s/open')).toMatchObject({ status: 200 });
      expect(await request('/s/closed')).toMatchObject({ status: 403 });
    },
  );

  it('falls back for a page, but not for a missing asset or a hidden name', async () => {
    const request = await open({ fallback: 'docs/index.html' });
    const browser = { headers: { accept: 'text/html,*/*;q=0.8' } };
    expect(await request('/s/users/7')).toMatchObject({ status: 200, text: 'docs' });
    expect(await request('/s/users/a.b', browser)).toMatchObject({
      text: 'docs',
      headers: { vary: 'accept' },
    });
    expect(await request('/s/app.js', { headers: { accept: '*/*' } })).toMatchObject({
      status: 404,
    });
    const program = { headers: { accept: 'application/json' } };
    expect(await request('/s/users/7', program)).toMatchObject({ status: 404 });
    expect(await request('/s/.env', browser)).toMatchObject({ status: 404 });
    expect(await request('/s/bare/a.txt', browser)).toMatchObject({ text: 'a' });
  });
});

describe('staticDir at start-up', () => {
  it('needs a route that ends in [...]', async () => {
    const routes = [route('/files', staticDir(makeSite()))];
    const starting = async () => startClear({ port: 0, host: '127.0.0.1', routes });
    await expect(starting).rejects.toThrow(/\[\.\.\.\].*\/files/);
  });

  it.each(['missing', 'index.html'])('needs a directory, which %s is not', (name) => {
    expect(() => staticDir(join(makeSite(), name))).toThrow(/is not a directory/);
  });

  it.each(['', undefined, new URL('http://a.example/')])(
    'needs a path, which %j is not',
    (path) => {
      expect(() => staticDir(path)).toThrow(/needs a path/);
    },
  );

  it.each([
    { indexes: 'a' },
    { index: '../a' },
    { fallback: 'missing.html' },
    { fallback: '../secret.txt' },
    { mimetypes: 'html' },
    { cacheControl: 'a\r\nb' },
    { cache: { maxSize: 0 } },
  ])('refuses %j', (options) => {
    const message = expect.stringContaining(Object.keys(options)[0]);
    expect(() => staticDir(makeSite(), options)).toThrow(
      expect.objectContaining({ code: 'DROVER_INVALID_OPTION', message }),
    );
  });
});
