import type { Catalogue } from '../../http/pages/sentences.js';

export const DEVICE_ENGLISH = {
  'device.title': 'Connect a device',
  'device.ask': 'Enter the code that your device shows.',
  'device.label': 'Code',
  'device.wrong': 'That code is wrong, has expired or has already been used.',
  'device.connected': 'Device connected',
  'device.goBack': 'You can go back to your device now.',
  'device.alreadyApproved': 'The device had already been approved, so it has access.',
  'device.otherAccount':
    'This code has already been used, and the device is connected to another account.',
  'device.notConnected': 'Device not connected',
  'device.denied': 'The device was given no access.',
  'device.alreadyDenied': 'This code has already been used, and the device was given no access.',
  'device.tooManyCodes': 'There were too many wrong codes, so the device was given no access.',
  'device.lacksScope':
    'Your account lacks the access that the device asks for, so it was given none.',
};

export const DEVICE_MESSAGES: Catalogue<typeof DEVICE_ENGLISH> = {
  english: DEVICE_ENGLISH,
  load: () => import('./device-translations.js'),
};
