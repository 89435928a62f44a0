import { createInbox, createTopics } from 'drover';
import { describe, expect, it } from 'vitest';
import { collect } from './collect.js';
import { itBehavesAsTopics } from './topics-suite.js';

describe('createTopics', () => {
  itBehavesAsTopics(createTopics);

  it('keeps a message from an inbox that subscribes while it is delivered', () => {
    const topics = createTopics();
    const late = collect();
    topics.subscribe('t', collect(() => void topics.subscribe('t', late.inbox)).inbox);
    topics.publish('t', 1);
    topics.publish('t', 2);
    expect(late.messages).toEqual([2]);
  });

  it('stops a subscriber that answers itself for ever', () => {
    const topics = createTopics();
    const errors = [];
    const receive = () => void topics.publish('t', 'again');
    topics.subscribe('t', createInbox({ receive, fail: (error) => errors.push(error) }));
    topics.publish('t', 'go');
    expect(errors).toMatchObject([{ code: 'DROVER_INBOX_FULL' }]);
  });
});
