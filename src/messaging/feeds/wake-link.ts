import { ignore } from '../../promises.js';
import type { SubscriberSource } from '../broker.js';
import { SubscriberLink } from '../subscriber-link.js';

/** Listens to the channel on which appends name their topic. A gap is no loss, since feeds also poll. */
export function openWakeLink(
  source: SubscriberSource,
  timeout: number,
  channel: string,
  onAppend: (topic: string) => void,
): SubscriberLink {
  const link = new SubscriberLink(source, timeout, {
    message: (_channel, topic) => onAppend(topic.toString()),
    connected: () => void link.subscriber?.subscribe(channel).catch(ignore),
    lost: ignore,
    paused: ignore,
  });
  link.keepTrying();
  return link;
}
