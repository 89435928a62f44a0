import assert from 'node:assert/strict';
import { once } from 'node:events';
import { truncate, writeFile } from 'node:fs/promises';
import { get, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { withOtherBuild } from '../builds.js';
import { STALL } from '../fixtures.js';
import type { Probe, Row, Workspace } from '../job.js';
import { withServer } from '../server-process.js';

const MB = 1024 * 1024;
const BYTES_PER_MILLISECOND = (50 * MB) / 1000;

async function download(url: string, megabytes: number, { folder }: Workspace) {
  await writeFile(join(folder, 'large.bin'), '');
  await truncate(join(folder, 'large.bin'), megabytes * MB);
  const [response] = await once(get(`${url}/large.bin`), 'response');
  await sleep(STALL);
  const start = performance.now();
  let received = 0;
  for await (const chunk of response) {
    received += chunk.length;
    const ahead = received / BYTES_PER_MILLISECOND - (performance.now() - start);
    if (ahead > 5) await sleep(ahead);
  }
  return received;
}

function* filler(megabytes: number) {
  for (let sent = 0; sent < megabytes; sent++) yield Buffer.alloc(MB, 'moo\r\n');
}

async function post(url: string, body: Iterable<string | Buffer>, type: string) {
  const outgoing = request(url, { method: 'POST', headers: { 'content-type': type } });
  const [[response]] = await Promise.all([once(outgoing, 'response'), pipeline(body, outgoing)]);
  return json(response);
}

function upload(url: string, megabytes: number) {
  return post(url, filler(megabytes), 'application/octet-stream');
}

function uploadForm(url: string, megabytes: number) {
  function* body() {
    yield '--edge\r\ncontent-disposition: form-data; name="file"; filename="large.bin"\r\n\r\n';
    yield* filler(megabytes);
    yield '\r\n--edge--\r\n';
  }
  return post(url, body(), 'multipart/form-data; boundary=edge');
}

const proxyTo = (upstream: string) => ({
  app: 'drover.proxy',
  settings: { upstream },
  uses: 'reverseProxy',
});

const TRANSFERS = [
  { name: 'Download at 50 MB/s', app: 'drover.files', megabytes: 1024, transfer: download },
  { name: 'Multipart upload', app: 'drover.upload', megabytes: 200, transfer: uploadForm },
  { name: 'Proxied download', ...proxyTo('drover.files'), megabytes: 1024, transfer: download },
  { name: 'Proxied upload', ...proxyTo('node.count'), megabytes: 1024, transfer: upload },
];

export const transfers: Probe = {
  title: 'Peak RSS that one large transfer adds',
  async run(workspace, { against }, progress) {
    const rows: Row[] = [];
    for (const spec of await withOtherBuild(TRANSFERS, against)) {
      const { name, megabytes, transfer } = spec;
      progress(name);
      await withServer(spec, workspace, async (server) => {
        const before = await server.usage();
        assert.equal(await transfer(server.url, megabytes, workspace), megabytes * MB);
        // The kernel keeps the peak, so none is missed between samples.
        const added = (await server.usage()).peakRss - before.rss;
        rows.push({ transfer: name, MB: megabytes, 'added MB': added / MB });
      });
    }
    return rows;
  },
};
