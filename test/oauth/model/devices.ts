import { expect } from 'vitest';

const GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const TV = { client_id: 'tv', client_secret: 'tv-secret' };

/** Polls as the device does. Returns whether it has ever been given tokens. */
async function isConnected(world, device) {
  if (device.isConnected) return true;
  const { json } = await world.server.token({
    ...TV,
    grant_type: GRANT,
    device_code: device.device_code,
  });
  if (!json.access_token) return false;
  const user = world.userNamed((await world.oauth.resolveBearer(json.access_token)).user);
  await world.keep({ user, tokens: json, client: TV });
  return Object.assign(device, { isConnected: true, user }).isConnected;
}

const steps = {
  'open the link that a device shows': [
    3,
    async (world) => {
      if (world.devices.length === 0 || world.chance(0.5)) {
        world.devices.push(
          (await world.server.post('/oauth/device/code', { ...TV, scope: 'openid' })).json,
        );
      }
      const tab = world.pick(world.tabs);
      const device = world.devices.at(-1);
      return world.visit(tab, {
        ...world.open(tab, device.verification_uri_complete),
        about: device,
      });
    },
  ],
};

const claims = {
  async 'Device connected'({ world, browser, request }) {
    // Its approval may have been ended before it polled.
    if (request.about.wasRaced) return;
    const isNews = !request.about.isConnected;
    expect(await isConnected(world, request.about)).toBe(true);
    if (isNews) expect(request.about.user).toBe(browser.user);
  },
  async 'device was given no access'({ world, request }) {
    expect(await isConnected(world, request.about)).toBe(false);
  },
};

export const devices = {
  options: () => ({ device: true }),
  async setUp(world) {
    world.devices = [];
    await world.oauth.clients.add({
      id: 'tv',
      secret: 'tv-secret',
      grants: ['device_code', 'refresh_token'],
    });
  },
  steps,
  claims,
};
