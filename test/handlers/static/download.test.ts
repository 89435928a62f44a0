import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import {
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { route } from 'drover';
import { expect, it } from 'vitest';
import { staticDir } from '../../../src/handlers/static/index.js';
import { describeWith } from '../../support/programs.js';
import { describeTransports, serve } from '../../support/transports.js';
import { makeTree } from './support.js';

const run = promisify(execFile);
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

function countDescriptors(path) {
  return readdirSync('/proc/self/fd').filter((name) => {
    try {
      return readlinkSync(`/proc/self/fd/${name}`) === path;
    } catch {
      return false;
    }
  }).length;
}

describeTransports('a download cut off midway', (transport) => {
  const ranges = [{}, { range: 'bytes=5-' }, { range: 'bytes=9-,0-1' }];

  it.runIf(existsSync('/proc/self/fd')).each(ranges)(
    'closes the file, with %j',
    async (headers) => {
      const root = makeTree({ large: '' });
      const path = join(root, 'large');
      truncateSync(path, 256 * 1024 * 1024);
      const { open, errors } = await transport.serve([route('/[...]', staticDir(root))]);
      const { leave } = await open('/large', { headers });

      await expect.poll(() => countDescriptors(path), { timeout: 5000 }).toBe(1);
      leave();
      await expect.poll(() => countDescriptors(path), { timeout: 5000 }).toBe(0);
      expect(errors()).toEqual([]);
    },
  );
});

describeWith('curl', 'curl -C -', () => {
  it.each(['--http1.1', '--http2-prior-knowledge'])(
    'resumes to the right checksum with %s',
    async (flag) => {
      const content = randomBytes(3_000_000);
      const { url } = await serve([route('/[...]', staticDir(makeTree({ large: content })))]);
      const output = join(makeTree({}), 'download');
      writeFileSync(output, content.subarray(0, 1_234_567));

      const report = '%{http_code} %{size_download}';
      const { stdout } = await run('curl', [
        '-s',
        flag,
        '-C',
        '-',
        '-o',
        output,
        '-w',
        report,
        `${url}/large`,
      ]);
      expect(stdout).toBe(`206 ${3_000_000 - 1_234_567}`);
      expect(sha256(readFileSync(output))).toBe(sha256(content));
    },
  );
});
