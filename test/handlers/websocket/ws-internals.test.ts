import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { ROOT, run } from '../../support/run.js';
import { scratchFolder } from '../../support/scratch.js';

const withoutField = (name) => `
  ws.WebSocket = class extends ws {
    constructor(...args) {
      super(...args);
      delete this.${name};
    }
  }`;

it.each([
  ['WebSocket.setSocket', 'delete ws.prototype.setSocket'],
  ['WebSocket._closeTimeout', withoutField('_closeTimeout')],
  ['PerMessageDeflate.accept', 'delete ws.PerMessageDeflate'],
  ['Receiver._maxPayload', 'ws.Receiver = class {}'],
  ['extension.parse', 'delete ws.extension'],
])('a ws without %s fails when the handler is built', async (name, change) => {
  const cwd = scratchFolder('ws');
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const program = `
    import { createRequire } from 'node:module';
    import { websocket } from 'drover';
    const ws = createRequire(${JSON.stringify(join(ROOT, 'package.json'))})('ws');
    ${change};
    websocket({});
  `;
  writeFileSync(join(cwd, 'main.mjs'), program);
  await expect(run(process.execPath, ['main.mjs'], { cwd })).rejects.toThrow(
    `websocket: the installed ws has no ${name}.`,
  );
});
